import { type Address, WORD_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';
import type { Persistence } from '../kit/persistence.js';
import type { Layout } from './layout.js';
import { ENTRY_BYTES, type UndoRing } from './undo-ring.js';

/** Nondestructive undo logging (Figure 2): one sequence of a thread's log, from its first store to its redo. */
export class Sequence {
  /** Its first position, and that of its marker once it has one. */
  start = 0;
  end = 0;
  readonly ring: UndoRing;
  /** The last that this thread has flushed. */
  private ownMarker = 0;
  private readonly cpu: Cpu;
  private readonly redoList: Address;

  constructor(
    thread: Thread,
    private readonly layout: Layout,
    private readonly persistence: Persistence,
  ) {
    this.cpu = thread.cpu;
    this.ring = layout.rings[thread.index];
    this.redoList = layout.redoLists[thread.index];
  }

  get stores(): number {
    return this.end - this.start;
  }

  openAt(position: number): void {
    this.start = this.end = position;
  }

  *logOldWord(address: Address): Program<void> {
    yield* this.ring.write(this.cpu, this.end, address, yield* this.cpu.loadWide(address, WORD_BYTES));
    this.end++;
  }

  *logAndStore(address: Address, word: Uint8Array): Program<void> {
    yield* this.logOldWord(address);
    yield* this.cpu.storeWide(address, word);
  }

  /** Takes the stores back, so that the hardware transaction commits none of them, and keeps their words for `redo`. */
  *rollBack(): Program<void> {
    const { cpu } = this;
    for (let store = this.stores - 1; store >= 0; store--) {
      const { address, oldWord } = yield* this.ring.read(cpu, this.start + store);
      const pair = this.redoList + store * ENTRY_BYTES;
      yield* cpu.store(pair, address);
      yield* cpu.storeWide(pair + WORD_BYTES, yield* cpu.loadWide(address, WORD_BYTES));
      if (this.layout.mutant !== 'keep-log-writes') yield* cpu.storeWide(address, oldWord);
    }
  }

  close(stamp: number): Program<void> {
    return this.ring.close(this.cpu, this.end, stamp);
  }

  *redo(): Program<void> {
    const { cpu, redoList } = this;
    for (let pair = redoList; pair < redoList + this.stores * ENTRY_BYTES; pair += ENTRY_BYTES)
      yield* cpu.storeWide(yield* cpu.load(pair), yield* cpu.loadWide(pair + WORD_BYTES, WORD_BYTES));
  }

  /** A sequence counts only with the marker before it. If another thread forced that in, its flush may be outstanding. */
  flushEntries(): Program<void> {
    const from = this.start - 1 === this.ownMarker ? this.start : this.start - 1;
    this.ownMarker = this.end;
    return this.ring.flush(this.persistence, from, this.end);
  }

  flushMarker(): Program<void> {
    return this.ring.flush(this.persistence, this.end, this.end);
  }

  flushData(): Program<void> {
    return this.ring.flushData(this.cpu, this.persistence, this.start, this.end);
  }
}
