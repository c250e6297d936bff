/** One seed of `crash`. Its input and its result are plain data, so that it can run in a worker thread. */
import type { Counts } from '../../../machine/actor.js';
import { Random } from '../../../machine/random.js';
import { closeTemper, RandomSchedule, racingTemper } from '../../../machine/random-schedule.js';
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
import { AtCommits, SameShape, Sampling } from './reach.js';
import { addCoverage } from './result.js';
import type { Subject } from './subject.js';
import { type Coverage, type Failure, noCoverage, Trial } from './trial.js';

/** A seed whose run is too short for this many crash states gets a longer one. */
const MIN_STATES = 50;
const MAX_DRAWN_TRANSACTIONS = 100;
/** Reading this much of a heap costs about as much as a crash state, so the sample takes about half of the time. */
const HEAP_BYTES_PER_STATE = 8 * 1024;
const RACES: readonly Race[] = [...new Array(8).fill('pausing'), ...new Array(4).fill('close')];
/** A close race has no crash states, which leaves time for a longer one. */
const RACE_TRANSACTIONS: Readonly<Record<Race, number>> = { pausing: 12, close: 48 };
const RACE_SEEDS = 1_000_000;

/** In one kind threads overtake each other, and the power goes where a transaction ends. In the other they keep close. */
export type Race = 'pausing' | 'close';

export interface DesignCase {
  readonly spec: RunSpec;
  readonly failure: Failure;
  /** If it was found by a race, more of that kind are the way to find it again. */
  readonly race?: Race;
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

export function raceOf(race: Race, subject: Subject, seed: number, name: string): Trial {
  const [reach, temper] =
    race === 'pausing' ? [new AtCommits(), racingTemper] : [new SameShape([], false, 0), closeTemper];
  return new Trial(
    subject,
    reach,
    (_boot, serial) => new RandomSchedule(seed, `${name} boot ${serial}`, temper),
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
  const trials: Trial[] = [];
  for (const kind of maxThreads > 1 ? RACES : []) {
    const threads = request.threads ?? Math.min(request.maxThreads, random.pick(2, 3, 4));
    const transactions = request.transactions ?? RACE_TRANSACTIONS[kind];
    const seed = random.below(RACE_SEEDS);
    const { spec, subject } = reuses ? main : load(specForSeed({ ...request, threads, transactions }, seed));
    const trial = raceOf(kind, subject, seed, 'race');
    trials.push(trial);
    const failure = trial.run();
    if (failure) return { trials, cases: [{ spec, failure, race: kind }] };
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
