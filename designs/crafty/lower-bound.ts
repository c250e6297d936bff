/**
 * How far back recovery can go (section 5.2). It undoes all that is as new as the oldest of the logs' last sequences, so
 * that bound is raised by forcing an empty sequence into each log that lags.
 */
import type { Cpu } from '../../machine/cpu.js';
import { HtmAbort } from '../../machine/htm-abort.js';
import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';
import type { ElidedLock } from '../kit/elided-lock.js';
import type { Persistence } from '../kit/persistence.js';
import type { Layout } from './layout.js';
import type { Entry, UndoRing } from './undo-ring.js';

/** A log's end, at a moment when its last sequence was durable, with the data that it names. */
interface Settled {
  readonly head: number;
  readonly stamp: number;
}

export class LowerBound {
  private readonly cpu: Cpu;

  constructor(
    private readonly thread: Thread,
    private readonly layout: Layout,
    private readonly persistence: Persistence,
  ) {
    this.cpu = thread.cpu;
  }

  /** Returns the bound, once it is within `maxLag` of the clock. */
  *keepUp(): Program<number> {
    const bound = yield* this.cpu.load(this.layout.lowerBound);
    const oldest = (yield* this.cpu.rdtscp()) - this.layout.maxLagCycles;
    if (bound > oldest) return bound;
    this.thread.tally.probe('lagging');
    return yield* this.raisePast(oldest);
  }

  /**
   * Frees the older half of the ring. That half also holds the marker from which recovery tells that the first sequence
   * of the newer half is whole, so that sequence too must be beyond recovery's reach.
   */
  *makeRoom(ring: UndoRing, entries: number): Program<void> {
    const { cpu } = this;
    const limit = yield* cpu.load(ring.limit);
    if (limit - (yield* cpu.load(ring.head)) >= entries) return;
    const marker = yield* this.firstMarkerFrom(ring, limit - ring.half);
    // A thread that forces a full ring moves its limit too, and may then overwrite what was being read.
    if ((yield* cpu.load(ring.limit)) !== limit) return;
    yield* this.raisePast(marker.stamp);
    yield* cpu.cas(ring.limit, limit, limit + ring.half);
    this.thread.tally.probe('half-reused');
  }

  private *firstMarkerFrom(ring: UndoRing, from: number): Program<Entry> {
    for (let position = from; ; position++) {
      const entry = yield* ring.read(this.cpu, position);
      if (entry.isMarker) return entry;
    }
  }

  /** Returns the bound, once it is later than the stamp. */
  *raisePast(stamp: number): Program<number> {
    const { cpu, layout } = this;
    const known = yield* cpu.load(layout.lowerBound);
    if (known > stamp) return known;
    const stamps: number[] = [];
    for (const ring of layout.rings) stamps.push(yield* cpu.load(ring.durableStamp));
    let bound = Math.min(...stamps);
    for (; bound <= stamp; bound = Math.min(...stamps)) {
      const oldest = stamps.indexOf(bound);
      stamps[oldest] = yield* this.advance(layout.rings[oldest], bound);
    }
    yield* cpu.store(layout.lowerBound, bound);
    return bound;
  }

  /** For the log that holds the bound back. Returns a later stamp that its last sequence is sure to have reached. */
  private *advance(ring: UndoRing, bound: number): Program<number> {
    const lock = this.layout.lockFor(this.thread);
    for (;;) {
      const published = yield* this.cpu.load(ring.durableStamp);
      if (published > bound) return published;
      const settled = yield* this.settle(ring);
      if (settled === undefined) continue;
      const stamp = settled.stamp > bound ? settled.stamp : yield* this.force(ring, settled, lock);
      if (stamp === undefined) continue;
      yield* this.cpu.store(ring.durableStamp, stamp);
      return stamp;
    }
  }

  /** The owner's flushes may be outstanding, and no fence of this thread waits for those. Fails if the log grows. */
  private *settle(ring: UndoRing): Program<Settled | undefined> {
    const { cpu, persistence } = this;
    const head = yield* cpu.load(ring.head);
    const marker = yield* ring.read(cpu, head - 1);
    let start = head - 1;
    while (start > 0 && !(yield* ring.read(cpu, start - 1)).isMarker) start--;
    yield* ring.flush(persistence, Math.max(0, start - 1), head - 1);
    if (this.layout.mutant !== 'force-without-flush')
      yield* ring.flushData(cpu, persistence, start, head - 1);
    yield* persistence.barrier();
    return (yield* cpu.load(ring.head)) === head ? { head, stamp: marker.stamp } : undefined;
  }

  /** Returns the stamp of the empty sequence, now durable, or undefined if the log has changed or the hardware aborted. */
  private *force(ring: UndoRing, settled: Settled, lock: ElidedLock): Program<number | undefined> {
    let stamp: number | undefined;
    try {
      yield* lock.enter();
      stamp = yield* this.appendEmpty(ring, settled);
      yield* lock.isHeld ? lock.abandon() : lock.endPhase();
    } catch (error) {
      if (!(error instanceof HtmAbort)) throw error;
      return undefined;
    }
    if (stamp === undefined) return undefined;
    yield* ring.flush(this.persistence, settled.head, settled.head);
    yield* this.persistence.barrier();
    this.thread.tally.count('forcedSequences');
    return stamp;
  }

  /**
   * A commit changes its marker's stamp, and so shows here. A chunk under the lock does not, but is never met: no other log
   * passes its stamp before the lock is free, and only the log that is furthest behind is settled.
   */
  private *appendEmpty(ring: UndoRing, { head, stamp: last }: Settled): Program<number | undefined> {
    const { cpu } = this;
    if ((yield* cpu.load(ring.head)) !== head || (yield* ring.read(cpu, head - 1)).stamp !== last)
      return undefined;
    // No log is behind this one's last sequence, and in a full ring that is not the first of its half.
    if ((yield* cpu.load(ring.limit)) === head) {
      yield* cpu.store(ring.limit, head + ring.half);
      this.thread.tally.probe('forced-into-full-ring');
    }
    const stamp = yield* cpu.rdtscp();
    yield* ring.close(cpu, head, stamp);
    return stamp;
  }
}
