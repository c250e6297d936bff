import { RandomSchedule } from '../../../machine/random-schedule.js';
import type { RunSpec } from '../assembly.js';
import { type CrashRequest, designSubject, experimentFor, specForSeed } from './design-subject.js';
import { Budget, shapeOf, shrinkCrashes, shrinkSchedule } from './shrink.js';
import { type Failure, Trial } from './trial.js';

export interface DesignCase {
  readonly spec: RunSpec;
  readonly failure: Failure;
}

/** Steps for each of the two stages. */
const STEPS = 8_000_000;
const SCHEDULES_PER_SIZE = 6;

/** Fewer transactions and threads, then fewer choices. Only the kind of the violation has to stay. */
export function shrinkDesignCase(request: CrashRequest, found: DesignCase): DesignCase {
  const budget = new Budget(STEPS);
  const simpler = shrinkCrashes(designSubject(experimentFor(found.spec)), found.failure, budget);
  const { spec, failure } = findSmaller(request, { ...found, failure: simpler }, budget);
  return { spec, failure: shrinkSchedule(designSubject(experimentFor(spec)), failure, new Budget(STEPS)) };
}

/** The schedule of a large run means little to a small one, so each smaller size gets new ones. */
function findSmaller(request: CrashRequest, found: DesignCase, budget: Budget): DesignCase {
  const { seed } = found.spec;
  let best = found;
  for (let round = 0; round < SCHEDULES_PER_SIZE * 4 && !budget.isSpent; round++) {
    if (round >= SCHEDULES_PER_SIZE && best.spec.transactions <= 4) break;
    for (const size of sizesBelow(best.spec)) {
      const spec = specForSeed({ ...request, ...size }, seed);
      const schedules = (_boot: number, serial: number): RandomSchedule =>
        new RandomSchedule(seed, `shrink ${round} ${serial}`);
      const trial = new Trial(designSubject(experimentFor(spec)), shapeOf(found.failure), schedules);
      const failure = budget.isSpent ? undefined : budget.spendOn(trial, found.failure);
      if (failure === undefined) continue;
      best = { spec, failure };
      break;
    }
  }
  return best;
}

/** Smallest first: the first few counts of transactions, then half as many as now. */
function sizesBelow({ threads, transactions }: RunSpec): { threads: number; transactions: number }[] {
  const counts = new Set(
    [1, 2, 3, 4, Math.ceil(transactions / 2), transactions].filter((count) => count <= transactions),
  );
  const sizes = [...counts].flatMap((count) =>
    [...new Set([1, 2, threads])]
      .filter((few) => few <= Math.min(threads, count))
      .map((few) => ({ threads: few, transactions: count })),
  );
  return sizes.filter((size) => size.transactions < transactions || size.threads < threads);
}
