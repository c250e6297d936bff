import { RandomSchedule } from '../../../machine/random-schedule.js';
import type { RunSpec } from '../assembly.js';
import {
  type CrashRequest,
  designSubject,
  experimentFor,
  heapBytesOf,
  specForSeed,
} from './design-subject.js';
import { type DesignCase, raceOf, searchSeed } from './seed-search.js';
import { Budget, listedTrial, shapeOf, shrinkCrashes, shrinkSchedule } from './shrink.js';
import type { Subject } from './subject.js';
import { Trial } from './trial.js';

type Size = Pick<RunSpec, 'threads' | 'transactions'>;

/** For each stage. */
const STEPS = 8_000_000;
const SHORT_RUN_STEPS = 4 * STEPS;
/** Small enough to read, and large enough for two threads to meet. */
const READABLE: Size = { threads: 2, transactions: 4 };
const OTHER_SEEDS = 200;
const SCHEDULES_PER_SIZE = 2;
/** A race's own seed is known to have the right data and caches, and another is not. */
const RACES_PER_SIZE = { ownSeed: 30, otherSeed: 4 };

/** Fewer power losses, transactions and threads, then fewer choices. The kind of the violation stays, if a short run has it. */
export function shrinkDesignCase(request: CrashRequest, found: DesignCase): DesignCase {
  let best = shrinkSize(request, found);
  const other = isLong(best) && searchShortRuns(request, best.spec);
  if (other) best = shrinkSize(request, other);
  const { spec, failure } = best;
  return { spec, failure: shrinkSchedule(designSubject(experimentFor(spec)), failure, new Budget(STEPS)) };
}

/** The work on a recovered machine counts too. */
function isLong({ spec, failure: { crashes, inLaterWork } }: DesignCase): boolean {
  const hasLaterWork = inLaterWork || crashes.slice(1).some(({ during }) => during === 'work');
  return hasLaterWork || spec.transactions > READABLE.transactions;
}

/** A fault may need two power losses, or show in a short run as another kind of violation. */
function searchShortRuns(request: CrashRequest, { seed, threads }: RunSpec): DesignCase | undefined {
  const short = { ...request, ...READABLE, threads: Math.min(threads, READABLE.threads) };
  const budget = new Budget(SHORT_RUN_STEPS);
  for (let other = seed; other <= seed + OTHER_SEEDS && !budget.isSpent; other++) {
    const { cases, coverage } = searchSeed(short, other);
    const found = cases.find((each) => !isLong(each));
    if (found) return found;
    budget.spendOnLoading(heapBytesOf(experimentFor(specForSeed(short, other))));
    budget.spendOnSearch(coverage);
  }
  return undefined;
}

function shrinkSize(request: CrashRequest, found: DesignCase): DesignCase {
  const budget = new Budget(STEPS);
  const subject = designSubject(experimentFor(found.spec));
  let shrinker = new SizeShrinker(
    request,
    { ...found, failure: shrinkCrashes(subject, found.failure, budget) },
    budget,
  );
  shrinker.searchAnew();
  if (found.race === 'pausing' && shrinker.best.spec.transactions > READABLE.transactions) {
    // A race may have met by its length alone what a short run shows at some other crash point.
    shrinker = new SizeShrinker(request, { ...shrinker.best, race: undefined }, new Budget(STEPS));
    shrinker.searchAnew();
  }
  shrinker.dropLastTransactions();
  if (isLong(shrinker.best)) {
    shrinker = new SizeShrinker(request, shrinker.best, new Budget(STEPS));
    shrinker.insistOnOwnSeed();
    shrinker.dropLastTransactions();
  }
  return shrinker.best;
}

class SizeShrinker {
  constructor(
    private readonly request: CrashRequest,
    public best: DesignCase,
    private readonly budget: Budget,
  ) {}

  /** The schedule of a large run means little to a small one, so each size gets new ones, with one power loss. */
  searchAnew(): void {
    const { threads, transactions, seed } = this.best.spec;
    const readable = { threads: Math.min(threads, READABLE.threads), transactions: READABLE.transactions };
    for (let count = 1; count <= Math.min(transactions, READABLE.transactions); count++) {
      for (let few = 1; few <= Math.min(count, readable.threads); few++) {
        if (this.trySize({ threads: few, transactions: count }, seed)) return;
      }
    }
    const { crashes, inLaterWork } = this.best.failure;
    if (transactions <= READABLE.transactions && crashes.length <= 1 && !inLaterWork) return;
    // This seed's data and machine may just be a poor place for it.
    for (let other = seed + 1; other <= seed + OTHER_SEEDS && !this.budget.isSpent; other++) {
      if (this.trySize(readable, other)) return;
    }
  }

  /** For a fault on a path that few machines take and few schedules let through. This seed's does. */
  insistOnOwnSeed(): void {
    const { threads, seed } = this.best.spec;
    const loaded = [...new Set([1, Math.min(threads, READABLE.threads)])].map((few) => {
      const spec = specForSeed({ ...this.request, ...READABLE, threads: few }, seed);
      return { spec, subject: this.load(spec) };
    });
    for (let round = SCHEDULES_PER_SIZE; !this.budget.isSpent; round++) {
      for (const { spec, subject } of loaded) {
        if (!this.best.race && this.take(spec, this.crashingEverywhere(subject, seed, round))) return;
        for (const race of this.best.race ? [this.best.race] : (['pausing', 'close'] as const))
          if (this.tryRaces(spec, subject, race, `insist ${round}`)) return;
      }
    }
  }

  private load(spec: RunSpec): Subject {
    const experiment = experimentFor(spec);
    this.budget.spendOnLoading(heapBytesOf(experiment));
    return designSubject(experiment);
  }

  private trySize(size: Size, seed: number): boolean {
    if (this.budget.isSpent) return false;
    const spec = specForSeed({ ...this.request, ...size }, seed);
    const subject = this.load(spec);
    return (!this.best.race && this.tryEveryCrash(spec, subject)) || this.tryRaces(spec, subject);
  }

  private tryEveryCrash(spec: RunSpec, subject: Subject): boolean {
    for (let round = 0; round < SCHEDULES_PER_SIZE; round++)
      if (this.take(spec, this.crashingEverywhere(subject, spec.seed, round))) return true;
    return false;
  }

  /** What fails in the work after a power loss may need none. The races that follow still try one. */
  private crashingEverywhere(subject: Subject, seed: number, round: number): Trial {
    const { crashes, inLaterWork } = this.best.failure;
    const shape = { inLaterWork: false, crashes: crashes.slice(0, inLaterWork ? 0 : 1) };
    const schedules = (_boot: number, serial: number): RandomSchedule =>
      new RandomSchedule(seed, `shrink ${round} ${serial}`);
    return new Trial(subject, shapeOf(shape), schedules);
  }

  private tryRaces(
    spec: RunSpec,
    subject: Subject,
    race = this.best.race ?? 'pausing',
    name = 'shrink',
  ): boolean {
    const isOwnSeed = spec.seed === this.best.spec.seed;
    const races = spec.threads === 1 ? 1 : RACES_PER_SIZE[isOwnSeed ? 'ownSeed' : 'otherSeed'];
    for (let round = 0; round < races; round++)
      if (this.take(spec, raceOf(race, subject, spec.seed, `${name} ${round}`))) return true;
    return false;
  }

  /** Under the same schedule, the transactions that are left run much as they did. */
  dropLastTransactions(): void {
    for (let step = Math.floor(this.best.spec.transactions / 2); step >= 1 && !this.budget.isSpent; ) {
      const { spec: before, failure } = this.best;
      const spec = { ...before, transactions: before.transactions - step };
      const trial = listedTrial(this.load(spec), failure, failure.decisions);
      step = this.take(spec, trial) ? Math.min(step, spec.transactions - 1) : Math.floor(step / 2);
    }
  }

  private take(spec: RunSpec, trial: Trial): boolean {
    const failure = this.budget.isSpent ? undefined : this.budget.spendOn(trial, this.best.failure);
    if (failure) this.best = { ...this.best, spec, failure };
    return failure !== undefined;
  }
}
