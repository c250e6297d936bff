import { type Address, roundUp, WORD_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import { ProgramError } from '../../machine/errors.js';
import type { Program } from '../../machine/program.js';
import type { Persistence } from '../kit/persistence.js';

// A record: these four words, then the new bytes padded to whole words.
const DATA = 0; // where the object's own bytes start
const OFFSET = 8;
const LENGTH = 16;
const PREVIOUS = 24; // the object's record before this one, or 0
const NEW_BYTES = 32;

export function recordBytes(newLength: number): number {
  return NEW_BYTES + roundUp(newLength, WORD_BYTES);
}

/** The new values of one transaction, with each object's records linked from newest to oldest (section 3.2). */
export class RedoLog {
  tail = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly persistence: Persistence,
    private readonly start: Address,
  ) {}

  get nextRecord(): Address {
    return this.start + this.tail;
  }

  *append(data: Address, offset: number, bytes: Uint8Array, previous: Address): Program<void> {
    const { cpu, nextRecord: record } = this;
    this.tail += recordBytes(bytes.length);
    yield* cpu.store(record + DATA, data);
    yield* cpu.store(record + OFFSET, offset);
    yield* cpu.store(record + LENGTH, bytes.length);
    yield* cpu.store(record + PREVIOUS, previous);
    yield* cpu.storeBytes(record + NEW_BYTES, bytes);
    yield* this.persistence.flush(record, recordBytes(bytes.length));
  }

  /** Each byte comes from the newest record that covers it, and the rest from home. */
  *readThrough(record: Address, data: Address, offset: number, length: number): Program<Uint8Array> {
    const { cpu } = this;
    const patches: { at: number; bytes: Uint8Array }[] = [];
    for (; record !== 0; record = yield* cpu.load(record + PREVIOUS)) {
      const start = yield* cpu.load(record + OFFSET);
      const from = Math.max(offset, start);
      const to = Math.min(offset + length, start + (yield* cpu.load(record + LENGTH)));
      if (from >= to) continue;
      patches.push({
        at: from - offset,
        bytes: yield* cpu.loadBytes(record + NEW_BYTES + from - start, to - from),
      });
      if (to - from === length) break;
    }
    const covered = patches.at(-1)?.bytes.length === length;
    const result = covered ? new Uint8Array(length) : yield* cpu.loadBytes(data + offset, length);
    for (const { at, bytes } of patches.reverse()) result.set(bytes, at);
    return result;
  }

  /** Copies the records home, oldest first, and flushes them. Returns how many there were. */
  *apply(tail: number): Program<number> {
    const { cpu } = this;
    let applied = 0;
    for (let record = this.start; record < this.start + tail; applied++) {
      const home = (yield* cpu.load(record + DATA)) + (yield* cpu.load(record + OFFSET));
      const length = yield* cpu.load(record + LENGTH);
      if (record + recordBytes(length) > this.start + tail)
        throw new ProgramError('a redo record overruns its log');
      yield* cpu.storeBytes(home, yield* cpu.loadBytes(record + NEW_BYTES, length));
      yield* this.persistence.flush(home, length);
      record += recordBytes(length);
    }
    return applied;
  }
}
