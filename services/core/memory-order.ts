import type { ActorContext } from '../../machine/actor.js';
import { copyBytes, LINE_BYTES, type Line } from '../../machine/bytes.js';
import { NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { assert } from '../../machine/errors.js';
import { describeLine, Kind, Message } from '../../machine/message.js';
import { SavedLines } from '../../machine/saved-lines.js';
import type { L1 } from './l1.js';
import { type Entry, Posted, StoreBuffer } from './store-buffer.js';
import { WriteCombiner } from './write-combiner.js';

/**
 * x86-TSO and its persistency rules: when a load may read, and when a store, flush or fence may leave the store
 * buffer. A method that returns false could not act yet, and has set going whatever it waits for.
 */
export class MemoryOrder {
  readonly buffer: StoreBuffer;
  readonly combiner: WriteCombiner;
  /** The lines of flushes and non-temporal stores that no controller has confirmed yet. */
  private readonly unconfirmed: Line[] = [];
  private readonly flushLimit: number;
  private pcommitsDue = 0;
  /** The `sfence` and `clflush` instructions in the buffer. */
  private barriers = 0;
  /** How many of the oldest entries have asked for their lines ahead of their turn. Each asks only once. */
  private prefetched = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly l1: L1,
  ) {
    const { machine, port } = context;
    const { description } = machine;
    const backup = description.domain === 'eadr' ? new SavedLines(port.region('store-buffer')) : undefined;
    this.buffer = new StoreBuffer(description['core.storeBuffer'], backup);
    this.flushLimit = description['core.flushes'];
    this.combiner = new WriteCombiner(description, port, (stream) => {
      this.unconfirmed.push(stream.line);
      l1.toSlice(stream);
    });
  }

  load(line: Line, offset: number, length: number, into: Uint8Array): boolean {
    const store = this.buffer.newestOverlapping(line, offset, length);
    if (store) {
      // As in real cores, a store that has only some of the bytes cannot forward them, and must drain.
      if (store.offset > offset || store.offset + store.length < offset + length) return false;
      copyBytes(store.bytes, offset, into, 0, length);
      return true;
    }
    const slot = this.toRead(line);
    if (slot !== NO_SLOT) copyBytes(this.l1.array.bytes, slot * LINE_BYTES + offset, into, 0, length);
    return slot !== NO_SLOT;
  }

  /** A line is never in a combining buffer and in the L1, or on its way there, at once. */
  toRead(line: Line): Slot {
    this.combiner.close(line);
    return this.l1.toRead(line);
  }

  toWrite(line: Line): Slot {
    this.combiner.close(line);
    return this.l1.toWrite(line);
  }

  post(kind: Posted, line: Line, offset: number, length: number, bytes: Uint8Array): boolean {
    if (this.buffer.isFull) return false;
    const entry = this.buffer.push(kind, line, offset, length, bytes);
    if (kind === Posted.sfence || kind === Posted.clflush) this.barriers++;
    if (length > 0 && this.context.machine.addressMap.isPersistent(line)) this.buffer.save(entry);
    this.drain();
    return true;
  }

  /** What `mfence` and locked instructions wait for. */
  fullFence(): boolean {
    return this.buffer.size === 0 && this.earlierFlushesComplete();
  }

  get barriersComplete(): boolean {
    return this.barriers === 0;
  }

  private earlierFlushesComplete(): boolean {
    this.combiner.closeAll();
    return this.unconfirmed.length === 0 && this.pcommitsDue === 0;
  }

  flushed(line: Line): void {
    const index = this.unconfirmed.indexOf(line);
    assert(index >= 0, 'a controller confirmed a flush that was never made');
    this.unconfirmed.splice(index, 1);
  }

  pcommitted(): void {
    this.pcommitsDue--;
  }

  drain(): void {
    const { buffer } = this;
    while (buffer.size > 0 && this.carryOut(buffer.at(0))) {
      buffer.pop();
      if (this.prefetched > 0) this.prefetched--;
    }
    for (; this.prefetched < buffer.size && this.l1.canMiss; this.prefetched++) {
      const { kind, line } = buffer.at(this.prefetched);
      if (kind === Posted.store) this.toWrite(line);
    }
  }

  private carryOut(entry: Entry): boolean {
    switch (entry.kind) {
      case Posted.store:
        return this.performStore(entry);
      case Posted.storeNt:
        return this.combine(entry);
      case Posted.clwb:
      case Posted.clflushopt:
        return this.sendFlush(entry);
      case Posted.clflush:
        if (this.sendFlush(entry)) entry.kind = Posted.clflushSent;
        return false;
      case Posted.clflushSent:
        return this.passBarrier(!this.unconfirmed.includes(entry.line));
      case Posted.sfence:
        return this.passBarrier(this.earlierFlushesComplete());
      case Posted.pcommit:
        return this.sendPcommit();
    }
  }

  private performStore({ line, offset, length, bytes }: Entry): boolean {
    const slot = this.toWrite(line);
    if (slot === NO_SLOT) return false;
    copyBytes(bytes, offset, this.l1.array.bytes, slot * LINE_BYTES + offset, length);
    this.l1.written(line, slot);
    return true;
  }

  private canFlush(line: Line): boolean {
    return this.unconfirmed.length < this.flushLimit && !this.l1.misses.has(line);
  }

  private combine(entry: Entry): boolean {
    if (!this.canFlush(entry.line)) return false;
    this.l1.evict(entry.line);
    this.combiner.add(entry);
    return true;
  }

  private sendFlush({ kind, line }: Entry): boolean {
    if (!this.canFlush(line)) return false;
    this.combiner.close(line);
    this.unconfirmed.push(line);
    this.l1.flush(line, kind === Posted.clwb);
    return true;
  }

  private passBarrier(complete: boolean): boolean {
    if (complete) this.barriers--;
    return complete;
  }

  private sendPcommit(): boolean {
    if (this.pcommitsDue > 0) return false;
    const { controllers } = this.context.machine.topology;
    for (const controller of controllers) this.context.port.send(controller, new Message(Kind.PCOMMIT), 0);
    this.pcommitsDue = controllers.length;
    return true;
  }

  /** What is still outstanding, in words. */
  outstanding(): string[] {
    return [
      ...[...this.l1.misses.keys()].map((line) => `waits for its slice to grant ${describeLine(line)}`),
      ...this.unconfirmed.map((line) => `waits for a controller to accept ${describeLine(line)}`),
      ...(this.pcommitsDue > 0 ? ['waits for a controller to answer pcommit'] : []),
    ];
  }
}
