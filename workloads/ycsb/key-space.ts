/**
 * The records that one thread knows to exist, and its choice among them. They stand in a row: those that
 * were loaded, then the thread's own inserts. A distribution picks a position in that row.
 */

import { type Distribution, exponential, hotspot, scrambledZipfian, zipfian } from '../kit/distributions.js';
import type { ThreadPlan } from '../workload.js';
import { type Settings, shareOf } from './settings.js';

/** Picks a position below `known`. */
type Chooser = (known: number) => number;

export class KeySpace {
  private inserts = 0;
  private readonly choose: Chooser;

  constructor(
    private readonly settings: Settings,
    private readonly plan: ThreadPlan,
  ) {
    this.choose = chooserFor(settings, plan);
  }

  /** The number of a record that exists. */
  nextRequest(): number {
    const { insertstart, insertcount } = this.settings;
    const position = this.choose(insertcount + this.inserts);
    return position < insertcount ? insertstart + position : this.numberOfInsert(position - insertcount);
  }

  /** A number that no other thread or boot uses. The insert must commit before the next request runs. */
  nextInsert(): number {
    return this.numberOfInsert(this.inserts++);
  }

  private numberOfInsert(ordinal: number): number {
    return this.settings.recordcount + turnOf(this.plan, ordinal);
  }
}

/** Threads take the values of a counter in turn, which stands for the counter that YCSB's threads share. */
function turnOf({ earlierTransactions, threads, index }: ThreadPlan, ordinal: number): number {
  return earlierTransactions + ordinal * threads + index;
}

/** As in YCSB, the uniform, hotspot and sequential distributions choose only among the loaded records. */
function chooserFor(settings: Settings, plan: ThreadPlan): Chooser {
  const loaded = settings.insertcount;
  switch (settings.requestdistribution) {
    case 'uniform':
      return (): number => plan.random.below(loaded);
    case 'hotspot': {
      const position = hotspot(loaded, settings.hotspotdatafraction, settings.hotspotopnfraction);
      return (): number => position(plan.random);
    }
    case 'sequential': {
      let requests = 0;
      return (): number => turnOf(plan, requests++) % loaded;
    }
    case 'zipfian':
      return byPopularity(settings, plan);
    case 'latest':
      return byAge(plan, zipfian);
    case 'exponential': {
      const range = loaded * settings['exponential.frac'];
      return byAge(plan, (known) => exponential(known, settings['exponential.percentile'], range));
    }
  }
}

/**
 * The row is given its final length at the start, the same in every thread, so that the popular records stay
 * the same ones. A position that is still empty is drawn again. YCSB leaves room for twice the expected
 * inserts; here that is at most half of the row, which bounds the draws that are wasted.
 */
function byPopularity(settings: Settings, { random }: ThreadPlan): Chooser {
  const { insertcount: loaded, operationcount } = settings;
  const room = Math.min(loaded, Math.floor(2 * operationcount * shareOf(settings, 'insert')));
  const draw = scrambledZipfian(loaded + room);
  return (known: number): number => {
    for (;;) {
      const position = draw(random);
      if (position < known) return position;
    }
  };
}

/** Counts back from the newest record, by a distribution that is made anew as the row grows. */
function byAge({ random }: ThreadPlan, agesAmong: (known: number) => Distribution): Chooser {
  let madeFor = 1;
  let age = agesAmong(madeFor);
  return (known: number): number => {
    if (known !== madeFor) {
      madeFor = known;
      age = agesAmong(known);
    }
    return known - 1 - age(random);
  };
}
