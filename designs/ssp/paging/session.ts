import {
  type Address,
  bytesOfWords,
  LINE_BYTES,
  type Line,
  lineOf,
  piecesOf,
} from '../../../machine/bytes.js';
import type { Program } from '../../../machine/program.js';
import { formatSize } from '../../../machine/units-of-measure.js';
import type { Ref } from '../../../runtime/transaction.js';
import { Restart, type Thread, TooLarge } from '../../design.js';
import type { ArenaHeap } from '../../kit/arena-allocator.js';
import { BEGIN, END } from '../../kit/delimited-session.js';
import { InPlaceSession } from '../../kit/in-place-session.js';
import type { Persistence } from '../../kit/persistence.js';
import { encodeRecord, RECORD_BYTES, type UndoLog } from '../undo/log.js';
import { ATOMIC_ABORT, ATOMIC_STORE, CLAIM_PAGE } from './core-unit.js';
import type { Layout } from './layout.js';

/**
 * The handler of section 3.5, for a transaction that overflows the write-set buffer: an undo log, and plain stores to
 * whichever frame is current. It remembers only the line that it wrote last, and logs another each time it comes to it.
 */
export class Fallback {
  private id = 0;
  private records = 0;
  private line: Line = 0;

  constructor(
    private readonly thread: Thread,
    private readonly log: UndoLog,
    private readonly persistence: Persistence,
  ) {}

  *write(address: Address, bytes: Uint8Array): Program<void> {
    const { cpu } = this.thread;
    for (const [from, to] of piecesOf(address, bytes.length, LINE_BYTES)) {
      if (lineOf(address + from) !== this.line) yield* this.moveTo(lineOf(address + from));
      yield* cpu.storeBytes(address + from, bytes.slice(from, to));
    }
  }

  private *moveTo(line: Line): Program<void> {
    const { log, persistence } = this;
    const { cpu } = this.thread;
    if (this.records === log.capacity) {
      const [size, larger] = [log.sizeBytes, 4 * log.sizeBytes].map(formatSize);
      throw new TooLarge(`it does not fit a fallback log of ${size}; try --option fallbackLogSize=${larger}`);
    }
    if (this.records === 0) this.id = (yield* cpu.load(log.ended)) + 1;
    else yield* persistence.flush(this.line * LINE_BYTES);
    const old = yield* cpu.loadBytes(line * LINE_BYTES, LINE_BYTES);
    const record = log.recordAt(this.records++);
    const bytes = encodeRecord(this.id, line, old);
    // A line may be evicted between any two stores, and its id must not leave without the rest.
    yield* cpu.storeWide(record, bytes.slice(0, LINE_BYTES));
    yield* cpu.storeWide(record + LINE_BYTES, bytes.slice(LINE_BYTES));
    yield* persistence.flush(record, RECORD_BYTES);
    yield* persistence.barrier();
    this.line = line;
  }

  *commit(): Program<void> {
    const { persistence } = this;
    if (this.records === 0) return;
    yield* persistence.flush(this.line * LINE_BYTES);
    yield* persistence.barrier();
    yield* persistence.persist(this.log.ended, this.id);
    this.forget();
  }

  *abort(): Program<void> {
    yield* this.log.rollBack(this.thread.cpu, this.persistence);
    this.forget();
  }

  private forget(): void {
    this.records = 0;
    this.line = 0;
  }
}

export class SspSession extends InPlaceSession {
  private path: 'read-only' | 'hardware' | 'software' = 'read-only';
  private hasOverflowed = false;
  private claimedPage = 0;

  constructor(
    private readonly thread: Thread,
    heap: ArenaHeap,
    private readonly layout: Layout,
    private readonly fallback: Fallback,
  ) {
    super(thread.cpu, heap, thread.index);
  }

  override *begin(readOnly: boolean): Program<void> {
    if (this.hasOverflowed) this.path = 'software';
    else this.path = readOnly ? 'read-only' : 'hardware';
    this.claimedPage = 0;
    if (this.path === 'hardware') yield* this.cpu.extension(BEGIN, 0);
  }

  override write(object: Ref, offset: number, value: number): Program<void> {
    return this.writeBytes(object, offset, bytesOfWords(value));
  }

  override writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    const address = object + offset;
    return this.path === 'software'
      ? this.fallback.write(address, bytes)
      : this.storeAtomically(address, bytes);
  }

  /** An overflow must reach the program at the store that causes it, and so before that enters the store buffer. */
  private *storeAtomically(address: Address, bytes: Uint8Array): Program<void> {
    const { cpu, layout } = this;
    const lastPage = layout.pageOf(lineOf(address + bytes.length - 1));
    for (let page = layout.pageOf(lineOf(address)); page <= lastPage; page++) {
      if (page === this.claimedPage) continue;
      if (!(yield* cpu.unorderedExtension(CLAIM_PAGE, page))) {
        this.thread.tally.probe('fallback');
        this.hasOverflowed = true;
        throw new Restart();
      }
      this.claimedPage = page;
    }
    yield* cpu.storeAs(ATOMIC_STORE, address, bytes);
  }

  override *commit(): Program<void> {
    this.hasOverflowed = false;
    if (this.path === 'hardware') yield* this.cpu.extension(END, 0);
    else if (this.path === 'software') yield* this.fallback.commit();
  }

  override *abort(): Program<void> {
    if (this.path === 'hardware') yield* this.cpu.extension(ATOMIC_ABORT, 0);
    else if (this.path === 'software') yield* this.fallback.abort();
  }
}
