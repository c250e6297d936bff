import type { ActorContext } from '../../machine/actor.js';
import { Alarm } from '../../machine/alarm.js';
import { copyBytes, type Line } from '../../machine/bytes.js';
import { NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { describeLine, Kind } from '../../machine/message.js';
import { SavedLines } from '../../machine/saved-lines.js';
import { Choice } from '../../machine/schedule.js';
import { FlushQueue } from './flush-queue.js';
import type { L1 } from './l1.js';
import type { Speculation } from './speculation.js';
import { type Entry, Posted, StoreBuffer } from './store-buffer.js';

function isBarrier(kind: Posted): boolean {
  return kind === Posted.sfence || kind === Posted.clflush || kind === Posted.clflushSent;
}

/**
 * x86-TSO and its persistency rules: when a load may read, and when a store, flush or fence may leave the store
 * buffer. A method that returns false could not act yet, and has set going whatever it waits for.
 */
export class MemoryOrder {
  readonly buffer: StoreBuffer;
  readonly flushes: FlushQueue;
  private readonly alarm: Alarm;
  /** The `sfence` and `clflush` instructions in the buffer. */
  private barriers = 0;
  /** How many of the oldest entries have asked for their lines ahead of their turn. Each asks only once. */
  private prefetched = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly l1: L1,
    private readonly speculation: Speculation,
  ) {
    const { machine, port } = context;
    const { description } = machine;
    const backup = description.domain === 'eadr' ? new SavedLines(port.region('store-buffer')) : undefined;
    this.buffer = new StoreBuffer(description['core.storeBuffer'], backup);
    this.alarm = new Alarm(port);
    this.flushes = new FlushQueue(context, l1, this.alarm);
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
    if (slot === NO_SLOT) return false;
    copyBytes(this.l1.array.bytesAt(slot), offset, into, 0, length);
    if (this.speculation.isTracking) this.speculation.noteRead(line);
    return true;
  }

  toRead(line: Line): Slot {
    this.flushes.combiner.close(line);
    return this.l1.toRead(line);
  }

  toWrite(line: Line): Slot {
    this.flushes.combiner.close(line);
    return this.l1.toWrite(line);
  }

  post(kind: Posted, line: Line, offset: number, length: number, bytes: Uint8Array): boolean {
    const { buffer, speculation } = this;
    const { chooser, machine, port } = this.context;
    if (buffer.isFull) return false;
    if (chooser && this.mayOvertake(kind, line) && chooser.choose(Choice.overtake) > 0) {
      if (
        kind === Posted.storeNt
          ? this.flushes.stream(line, offset, bytes, 0, length)
          : this.flushes.flushNow(line, kind === Posted.clwb)
      )
        return true;
    }
    const entry = buffer.push(kind, line, offset, length, bytes);
    if (isBarrier(kind)) this.barriers++;
    if (chooser && length > 0) entry.due = port.now + chooser.choose(Choice.storeDelay);
    if (length > 0 && !speculation.isTracking && machine.addressMap.isPersistent(line)) buffer.save(entry);
    this.drain();
    return true;
  }

  /** Weakly ordered instructions pass anything but a fence and their own line; a store passes no clflush either. */
  private mayOvertake(kind: Posted, line: Line): boolean {
    if (
      this.buffer.size === 0 ||
      (kind !== Posted.storeNt && kind !== Posted.clwb && kind !== Posted.clflushopt)
    )
      return false;
    const bars = (earlier: Posted): boolean =>
      kind === Posted.storeNt ? isBarrier(earlier) : earlier === Posted.sfence;
    return !this.buffer.some((earlier) => earlier.line === line || bars(earlier.kind));
  }

  /** What `mfence` and locked instructions wait for. */
  fullFence(): boolean {
    return this.buffer.size === 0 && this.flushes.allComplete();
  }

  get barriersComplete(): boolean {
    return this.barriers === 0;
  }

  /** At an abort. A transaction begins with an empty buffer, so all that is in it is the transaction's. */
  discardBuffer(): void {
    while (this.buffer.size > 0) this.buffer.pop();
    this.barriers = 0;
    this.prefetched = 0;
  }

  drain(): void {
    const { buffer } = this;
    this.flushes.sendDue();
    while (buffer.size > 0 && this.alarm.hasPassed(buffer.at(0).due) && this.carryOut(buffer.at(0))) {
      buffer.pop();
      if (this.prefetched > 0) this.prefetched--;
    }
    for (; this.prefetched < buffer.size && this.l1.canMiss; this.prefetched++) {
      const { kind, line, due } = buffer.at(this.prefetched);
      if (kind === Posted.store && due <= this.context.port.now) this.toWrite(line);
    }
  }

  private carryOut(entry: Entry): boolean {
    const { flushes } = this;
    const { kind, line, offset, length, bytes } = entry;
    switch (kind) {
      case Posted.store: {
        const slot = this.toWrite(line);
        if (slot !== NO_SLOT) this.l1.write(slot, offset, bytes, offset, length);
        return slot !== NO_SLOT;
      }
      case Posted.storeNt:
        return flushes.stream(line, offset, bytes, offset, length);
      case Posted.clwb:
      case Posted.clflushopt:
        return flushes.flush(line, kind === Posted.clwb);
      case Posted.clflush:
        if (flushes.flushNow(line, false)) entry.kind = Posted.clflushSent;
        return false;
      case Posted.clflushSent:
        return this.passBarrier(!flushes.isUnconfirmed(line));
      case Posted.sfence:
        return this.passBarrier(flushes.allComplete());
      case Posted.pcommit:
        return flushes.broadcast(Kind.PCOMMIT, this.context.machine.topology.controllers);
    }
  }

  private passBarrier(complete: boolean): boolean {
    if (complete) this.barriers--;
    return complete;
  }

  /** What is still outstanding, in words. */
  outstanding(): string[] {
    const misses = this.l1.misses
      .sortedKeys()
      .map((line) => `waits for its slice to grant ${describeLine(line)}`);
    return misses.concat(this.flushes.outstanding());
  }
}
