import type { Checker } from '../../checker/checker.js';
import type { Event } from '../../machine/event.js';

export interface Totals {
  readonly committed: number;
  readonly aborted: number;
  /** The transactions that have to be there. */
  readonly survivors: number;
}

export const NO_TOTALS: Totals = { committed: 0, aborted: 0, survivors: 0 };

/** Keeps what the checker knows, so that another process can judge the run if this one cannot. */
export interface Chronicle {
  /** Whether the run has had its one stretch of work after a recovery, which is all that its heap has room for. */
  readonly hasWorkedOn: boolean;
  /** The checker has been told the initial data, or has been resumed. */
  follow(checker: Checker): void;
  beginWork(): void;
  observe(event: Event): void;
  /** Called now and then during the work. */
  tick(): void;
  /** A recovered heap has passed, so the history starts anew. */
  recovered(totals: Totals): void;
  /** There is a verdict. */
  close(): void;
}
