import { type Address, LINE_BYTES, offsetInLine } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Domain } from '../../machine/description.js';
import { choice } from '../../machine/fields.js';
import { NOTHING, type Program } from '../../machine/program.js';
import type { Counting } from '../../machine/tally.js';

export const flushOption = choice(['clwb', 'clflushopt', 'clflush'], 'the instruction that flushes a line');

/** Flushes and persist barriers, each with just the instructions that the persistence domain calls for. */
export class Persistence {
  constructor(
    private readonly cpu: Cpu,
    private readonly tally: Counting,
    private readonly domain: Domain,
    private readonly instruction: 'clwb' | 'clflushopt' | 'clflush' | 'tflush' = 'clwb',
  ) {}

  flush(address: Address, length = 1): Program<void> {
    if (this.domain === 'eadr') return NOTHING;
    if (offsetInLine(address) + length <= LINE_BYTES) return this.cpu[this.instruction](address);
    return this.flushLines(address - offsetInLine(address), address + length);
  }

  private *flushLines(start: Address, end: Address): Program<void> {
    for (let line = start; line < end; line += LINE_BYTES) yield* this.cpu[this.instruction](line);
  }

  /** Whatever this thread has flushed is persistent before any of its later stores can be. */
  *barrier(): Program<void> {
    this.tally.count('barriers');
    if (this.domain === 'eadr') return;
    yield* this.cpu.sfence();
    if (this.domain === 'adr') return;
    yield* this.cpu.pcommit();
    yield* this.cpu.sfence();
  }

  /** Store, flush and barrier. */
  *persist(address: Address, value: number): Program<void> {
    yield* this.cpu.store(address, value);
    yield* this.flush(address);
    yield* this.barrier();
  }
}
