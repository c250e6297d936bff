import { type Address, WORD_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import { TooLarge } from '../design.js';
import { logFullText } from '../kit/log-full.js';
import { type Layout, RECORD_BYTES } from './layout.js';

/** A thread's stores, as records in DRAM. It is filled inside the hardware transaction, and copied to the log after it. */
export class WriteSet {
  records = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly layout: Layout,
    private readonly start: Address,
  ) {}

  get sizeBytes(): number {
    return this.records * RECORD_BYTES;
  }

  /** Under the lock no hardware takes stores back, so the word from before is kept too. */
  *add(address: Address, word: Uint8Array, keepsOld: boolean): Program<void> {
    const { cpu } = this;
    const { options, oldWords } = this.layout;
    if (this.sizeBytes === options.logSize) throw new TooLarge(logFullText(options.logSize, 'a redo log'));
    if (keepsOld)
      yield* cpu.storeWide(oldWords + this.records * WORD_BYTES, yield* cpu.loadWide(address, WORD_BYTES));
    yield* cpu.store(this.start + this.sizeBytes, address);
    yield* cpu.storeWide(this.start + this.sizeBytes + WORD_BYTES, word);
    this.records++;
  }

  *restoreOld(): Program<void> {
    const { cpu } = this;
    for (let i = this.records - 1; i >= 0; i--) {
      const old = yield* cpu.loadWide(this.layout.oldWords + i * WORD_BYTES, WORD_BYTES);
      yield* cpu.storeWide(yield* cpu.load(this.start + i * RECORD_BYTES), old);
    }
  }

  *copyTo(log: Address): Program<void> {
    const { cpu } = this;
    for (let at = 0; at < this.sizeBytes; at += RECORD_BYTES)
      yield* cpu.storeWide(log + at, yield* cpu.loadWide(this.start + at, RECORD_BYTES));
  }
}
