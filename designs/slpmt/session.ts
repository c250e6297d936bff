import { bytesOfWords } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref, StoreHint } from '../../runtime/transaction.js';
import type { Thread } from '../design.js';
import type { ArenaHeap } from '../kit/arena-allocator.js';
import { InPlaceSession } from '../kit/in-place-session.js';
import { LAZY, LOG_FREE, TX_BEGIN, TX_END } from './instructions.js';

const FLAGS: Readonly<Record<StoreHint, number>> = {
  'log-free': LOG_FREE,
  lazy: LAZY,
  'lazy-log-free': LAZY | LOG_FREE,
};

/** Turns hints into the flags of storeT. A new object may still hold what an undone transaction needs back. */
export class SelectiveSession extends InPlaceSession {
  private readOnly = false;
  /** By this transaction. Their bytes are live again if it fails, so no store to them is log-free. */
  private readonly freed = new Set<Ref>();

  /** `honoured` has the flags that it may use. */
  constructor(
    private readonly thread: Thread,
    heap: ArenaHeap,
    private readonly honoured: number,
  ) {
    super(thread.cpu, heap, thread.index);
  }

  override *begin(readOnly: boolean): Program<void> {
    this.readOnly = readOnly;
    this.freed.clear();
    if (!readOnly) yield* this.cpu.unorderedExtension(TX_BEGIN, 0);
  }

  override write(object: Ref, offset: number, value: number, hint?: StoreHint): Program<void> {
    return hint
      ? this.writeBytes(object, offset, bytesOfWords(value), hint)
      : super.write(object, offset, value);
  }

  override writeBytes(object: Ref, offset: number, bytes: Uint8Array, hint?: StoreHint): Program<void> {
    let flags = hint ? FLAGS[hint] & this.honoured : 0;
    if (flags & LOG_FREE && this.freed.has(object)) {
      this.thread.tally.probe('freed-and-reused');
      flags &= ~LOG_FREE;
    }
    return this.cpu.storeAs(flags, object + offset, bytes);
  }

  override *allocate(sizeBytes: number): Program<Ref> {
    const recycled = this.honoured & LOG_FREE ? yield* this.allocator.nextRecycled(sizeBytes) : undefined;
    const object = yield* super.allocate(sizeBytes);
    if (object !== recycled) return object;
    // A store of the same value, to get the free list's link logged before a log-free store overwrites it.
    yield* this.write(object, 0, yield* this.read(object, 0));
    this.thread.tally.probe('link-logged');
    return object;
  }

  override free(object: Ref): Program<void> {
    this.freed.add(object);
    return super.free(object);
  }

  override *commit(): Program<void> {
    if (!this.readOnly) yield* this.cpu.extension(TX_END, 0);
  }

  /** It has written nothing yet, so it ends as an empty transaction does. */
  override abort(): Program<void> {
    return this.commit();
  }
}
