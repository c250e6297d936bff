import type { Blueprint } from '../../../fabric/fabric.js';
import type { Image } from '../../../machine/regions.js';
import type { Schedule } from '../../../machine/schedule.js';
import type { Ledger } from './ledger.js';

/** What an exploration crashes: a design with a workload, or a user's own program, on one machine. */
export interface Subject {
  readonly image: Image;
  readonly stepBudget: number;
  /** Boots count from 1. */
  blueprint(boot: number, schedule: Schedule): Blueprint;
  /** Absent where the subject's recovery is its own judge, and nothing runs after it. */
  openLedger?(): Ledger;
}
