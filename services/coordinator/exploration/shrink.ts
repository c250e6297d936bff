import { type Decision, ListedSchedule } from '../../../machine/listed-schedule.js';
import { SameShape } from './reach.js';
import type { Subject } from './subject.js';
import { type Coverage, type Failure, Trial } from './trial.js';

/** Counted in steps and not in seconds, so that the result does not depend on the host. */
export class Budget {
  constructor(private steps: number) {}

  get isSpent(): boolean {
    return this.steps <= 0;
  }

  spendOnLoading(heapBytes: number): void {
    this.steps -= heapBytes / LOADED_BYTES_PER_STEP;
  }

  spendOnSearch({ steps, crashStates }: Coverage): void {
    this.steps -= steps + BOOT_STEPS * (crashStates + 1);
  }

  /** Runs a trial, and returns its failure if that is of the same kind as `like`. */
  spendOn(trial: Trial, like: Failure): Failure | undefined {
    const failure = trial.run(like.findings[0].kind);
    this.spendOnSearch(trial.coverage);
    return failure?.findings[0].kind === like.findings[0].kind ? failure : undefined;
  }
}

/** What building a machine costs, in steps. */
const BOOT_STEPS = 1000;
const LOADED_BYTES_PER_STEP = 8;

/** Crashes in a row multiply, and one trial must not use up the whole budget. */
const STATES_PER_TRIAL = 1500;

export function shapeOf({ crashes, inLaterWork }: Pick<Failure, 'crashes' | 'inLaterWork'>): SameShape {
  return new SameShape(
    crashes.map(({ during }) => during),
    inLaterWork,
    STATES_PER_TRIAL,
  );
}

export function listedTrial(subject: Subject, like: Failure, decisions: readonly Decision[]): Trial {
  return new Trial(subject, shapeOf(like), (boot) => new ListedSchedule(decisions, boot));
}

/** A violation is often first met after more power losses than it needs. */
export function shrinkCrashes(subject: Subject, original: Failure, budget: Budget): Failure {
  const { crashes, decisions } = original;
  for (let count = 1; count < crashes.length; count++) {
    const fewer = { ...original, inLaterWork: false, crashes: crashes.slice(0, count) };
    const failure = budget.spendOn(listedTrial(subject, fewer, decisions), original);
    if (failure) return failure;
  }
  return original;
}

/** Leaves out ever smaller runs of decisions (delta debugging), wherever some crash still fails in the same way. */
export function shrinkSchedule(subject: Subject, original: Failure, budget: Budget): Failure {
  let failure = shrinkCrashes(subject, original, budget);
  const tryWith = (decisions: readonly Decision[]): boolean => {
    const smaller = budget.isSpent
      ? undefined
      : budget.spendOn(listedTrial(subject, failure, decisions), failure);
    if (smaller) failure = smaller;
    return smaller !== undefined;
  };
  // Whole kinds first: leaving out a part of one kind moves the rest of it in time.
  if (tryWith([])) return failure;
  for (const boot of new Set(failure.decisions.map((decision) => decision.boot))) {
    if (boot > 1) tryWith(failure.decisions.filter((decision) => decision.boot !== boot));
  }
  for (const choice of new Set(failure.decisions.map((decision) => decision.choice))) {
    tryWith(failure.decisions.filter((decision) => decision.choice !== choice));
  }
  for (let before = Number.POSITIVE_INFINITY; failure.decisions.length < before && !budget.isSpent; ) {
    before = failure.decisions.length;
    for (let size = Math.ceil(before / 2); size >= 1; size = size === 1 ? 0 : Math.ceil(size / 2)) {
      for (let start = 0; start < failure.decisions.length; ) {
        if (!tryWith(failure.decisions.toSpliced(start, size))) start += size;
      }
    }
  }
  return failure;
}
