import type { Blueprint } from '../../../fabric/fabric.js';
import type { Image } from '../../../machine/regions.js';
import type { Schedule } from '../../../machine/schedule.js';
import type { System } from '../../../runtime/system.js';
import type { Ledger } from './ledger.js';
import type { Narrower } from './narrower.js';

export interface SubjectBlueprint extends Blueprint {
  readonly system?: Pick<System, 'scope'>;
}

/** What an exploration crashes: a design with a workload, or a user's own program, on one machine. */
export interface Subject {
  readonly image: Image;
  readonly stepBudget: number;
  /** Present where the heap is too large to be read whole in each crash state. */
  readonly narrower?: Narrower;
  /** Boots count from 1. */
  blueprint(boot: number, schedule: Schedule): SubjectBlueprint;
  /** Absent where the subject's recovery is its own judge, and nothing runs after it. */
  openLedger?(): Ledger;
}
