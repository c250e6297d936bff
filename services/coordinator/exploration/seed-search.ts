/** One seed of `crash`. Its input and its result are plain data, so that it can run in a worker thread. */
import type { Counts } from '../../../machine/actor.js';
import { Random } from '../../../machine/random.js';
import { RandomSchedule, racingTemper } from '../../../machine/random-schedule.js';
import { sumCounts } from '../../../machine/tally.js';
import type { Experiment, RunSpec } from '../assembly.js';
import {
  type CrashRequest,
  designSubject,
  experimentFor,
  hasLargeHeap,
  heapBytesOf,
  specForSeed,
} from './design-subject.js';
import { AtCommits, Sampling } from './reach.js';
import { addCoverage } from './result.js';
import type { Subject } from './subject.js';
import { type Coverage, type Failure, noCoverage, Trial } from './trial.js';

/** A seed whose run is too short for this many crash states gets a longer one. */
const MIN_STATES = 50;
const MAX_DRAWN_TRANSACTIONS = 100;
/** Reading this much of a heap costs about as much as a crash state, so the sample takes about half of the time. */
const HEAP_BYTES_PER_STATE = 8 * 1024;
const RACES = 8;
const RACE_TRANSACTIONS = 12;
const RACE_SEEDS = 1_000_000;

export interface DesignCase {
  readonly spec: RunSpec;
  readonly failure: Failure;
  /** It was found by a race, and more races are the way to find it again. */
  readonly isRace?: boolean;
}

export interface SeedResult {
  readonly coverage: Coverage;
  readonly probes: Counts;
  readonly cases: readonly DesignCase[];
}

interface Findings {
  readonly trials: readonly Trial[];
  readonly cases: readonly DesignCase[];
}

/** A spec, with its data loaded. */
interface Loaded {
  readonly spec: RunSpec;
  readonly experiment: Experiment;
  readonly subject: Subject;
}

function load(spec: RunSpec): Loaded {
  const experiment = experimentFor(spec);
  return { spec, experiment, subject: designSubject(experiment) };
}

function trialOf({ spec: { seed }, experiment, subject }: Loaded): Trial {
  return new Trial(
    subject,
    new Sampling(seed, Math.ceil(heapBytesOf(experiment) / HEAP_BYTES_PER_STATE)),
    (_boot, serial) => new RandomSchedule(seed, `boot ${serial}`),
  );
}

/** A run whose threads overtake each other, and which is crashed only where a transaction ends. */
export function raceOf(subject: Subject, seed: number, name: string): Trial {
  return new Trial(
    subject,
    new AtCommits(),
    (_boot, serial) => new RandomSchedule(seed, `${name} boot ${serial}`, racingTemper),
  );
}

/** A transaction can tear before it commits, so a torn one is met first, and would hide that commits are lost too. */
function withLostCommit(first: Failure, loaded: Loaded): Failure[] {
  const loss = first.findings[0].kind === 'atomicity' ? trialOf(loaded).run('durability') : undefined;
  return loss?.findings[0].kind === 'durability' ? [loss, first] : [first];
}

function crashEverywhere(request: CrashRequest, seed: number): Findings & { loaded: Loaded } {
  for (let spec = specForSeed(request, seed); ; spec = { ...spec, transactions: 2 * spec.transactions }) {
    const loaded = load(spec);
    const trial = trialOf(loaded);
    const first = trial.run();
    const mayGrow = request.transactions === undefined && spec.transactions < MAX_DRAWN_TRANSACTIONS;
    if (!first && mayGrow && trial.coverage.crashStates < MIN_STATES) continue;
    const failures = first ? withLostCommit(first, loaded) : [];
    return { trials: [trial], cases: failures.map((failure) => ({ spec, failure })), loaded };
  }
}

/**
 * A race is cheap, and many need just the right data and caches. So each draws its own, from a seed of its own,
 * unless the data take long to load.
 */
function race(request: CrashRequest, main: Loaded): Findings {
  const random = new Random(main.spec.seed, 'races');
  const reuses = hasLargeHeap(main.experiment);
  const maxThreads = reuses ? main.spec.threads : (request.threads ?? request.maxThreads);
  const transactions = request.transactions ?? RACE_TRANSACTIONS;
  const trials: Trial[] = [];
  while (trials.length < RACES && maxThreads > 1) {
    const threads = request.threads ?? Math.min(request.maxThreads, random.pick(2, 3, 4));
    const seed = random.below(RACE_SEEDS);
    const { spec, subject } = reuses ? main : load(specForSeed({ ...request, threads, transactions }, seed));
    const trial = raceOf(subject, seed, 'race');
    trials.push(trial);
    const failure = trial.run();
    if (failure) return { trials, cases: [{ spec, failure, isRace: true }] };
  }
  return { trials, cases: [] };
}

export function searchSeed(request: CrashRequest, seed: number): SeedResult {
  const main = crashEverywhere(request, seed);
  const searches = main.cases.length === 0 ? [main, race(request, main.loaded)] : [main];
  const trials = searches.flatMap((search) => search.trials);
  const coverage = noCoverage();
  for (const trial of trials) addCoverage(coverage, trial.coverage);
  return {
    coverage,
    probes: sumCounts(trials.map(({ probes }) => probes.counts)),
    cases: searches.flatMap(({ cases }) => cases),
  };
}
