import type { Program } from '../../machine/program.js';
import type { Mutant } from '../design.js';
import { timed } from '../kit/commit-time.js';
import type { Committer } from '../kit/redo/layout.js';
import type { CommitProtocol } from '../kit/redo/session.js';
import { type StampBoard, Stamps } from '../kit/redo/stamps.js';

export const MARK_OUT_OF_ORDER: Mutant = {
  id: 'mark-out-of-order',
  summary: 'a commit mark is persisted without waiting for the earlier ones',
};

/** What NV-HTM and cc-HTM share. A record's seal is its commit mark, and a thread is pending until that is durable. */
export abstract class OrderedMarks implements CommitProtocol {
  protected readonly stamps: Stamps;

  constructor(
    protected readonly committer: Committer,
    board: StampBoard,
    private readonly mutant: string | undefined,
  ) {
    this.stamps = new Stamps(committer.thread, board);
  }

  announce(): Program<void> {
    return this.stamps.announce();
  }

  withdraw(): Program<void> {
    return this.stamps.release();
  }

  takeStamp(isWriter: boolean): Program<number> {
    return this.stamps.takeFinal(isWriter);
  }

  abstract commitWriter(stamp: number): Program<void>;

  /** It leaves the thread pending, and so alone among the writers that have got this far. */
  protected *persistInOrder(stamp: number): Program<void> {
    const { thread, log, persistence } = this.committer;
    yield* this.stamps.showPending(stamp);
    yield* timed(thread, 'flushing', log.persist(persistence));
    if (this.mutant !== MARK_OUT_OF_ORDER.id) yield* timed(thread, 'waiting', this.waitForEarlier(stamp));
    yield* log.seal(stamp);
    yield* timed(thread, 'marking', log.persist(persistence));
  }

  *commitReader(stamp: number): Program<void> {
    yield* this.stamps.release();
    yield* timed(this.committer.thread, 'waiting', this.waitForEarlier(stamp));
  }

  private *waitForEarlier(stamp: number): Program<void> {
    for (const other of this.stamps.others) {
      yield* this.stamps.prefetchAfter(other);
      yield* this.stamps.waitFor(other, stamp);
    }
  }
}
