import { type Address, piecesOf, WORD_BYTES } from '../../machine/bytes.js';
import { NOTHING, type Program } from '../../machine/program.js';
import type { Thread } from '../design.js';
import type { HashIndex } from '../kit/hash-index.js';
import type { RedoRecord } from './record.js';

/** A software transaction's stores. They stay in its record until it commits, and its own loads find them there. */
export class WriteBuffer {
  /** `newest` gives each stored word's last entry, counted from 1. */
  constructor(
    private readonly thread: Thread,
    readonly record: RedoRecord,
    private readonly newest: HashIndex,
    private readonly mutant: string | undefined,
  ) {}

  load(address: Address, length: number): Program<Uint8Array> {
    const looksInRecord = this.record.size > 0 && this.mutant !== 'loads-skip-record';
    return looksInRecord
      ? this.loadThroughRecord(address, length)
      : this.thread.cpu.loadBytes(address, length);
  }

  private *loadThroughRecord(start: Address, length: number): Program<Uint8Array> {
    const bytes = yield* this.thread.cpu.loadBytes(start, length);
    for (const [from, to] of piecesOf(start, length, WORD_BYTES)) {
      const inWord = (start + from) % WORD_BYTES;
      const entry = yield* this.newest.get(start + from - inWord);
      if (entry === 0) continue;
      this.thread.tally.probe('own-write-read');
      bytes.set((yield* this.record.valueAt(entry - 1)).subarray(inWord, inWord + to - from), from);
    }
    return bytes;
  }

  *store(address: Address, word: Uint8Array): Program<void> {
    yield* this.record.append(address, word);
    yield* this.newest.swap(address, this.record.size);
  }

  *clear(): Program<void> {
    yield* this.newest.clear(() => NOTHING);
    yield* this.record.reset();
  }
}
