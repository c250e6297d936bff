import { WORD_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';

/** A 52-bit hash, so that it fits a word. It costs a cycle for each word, as a pipelined `crc32` does. */
export function* checksum(cpu: Cpu, bytes: Uint8Array): Program<number> {
  let low = 0x811c9dc5;
  let high = 0x2545f491;
  for (let i = 0; i < bytes.length; i++) {
    low = Math.imul(low ^ bytes[i], 0x01000193);
    high = Math.imul((high << 13) | (high >>> 19), 0x85ebca6b) ^ low;
  }
  yield* cpu.compute(bytes.length / WORD_BYTES);
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}
