/** One seed of `crash`. Its input and its result are plain data, so that it can run in a worker thread. */
import type { Counts } from '../../../machine/actor.js';
import { Random } from '../../../machine/random.js';
import { RandomSchedule, racingTemper } from '../../../machine/random-schedule.js';
import { sumCounts } from '../../../machine/tally.js';
import type { RunSpec } from '../assembly.js';
import { type CrashRequest, designSubject, experimentFor, specForSeed } from './design-subject.js';
import { AtCommits, Sampling } from './reach.js';
import { addCoverage } from './result.js';
import type { Subject } from './subject.js';
import { type Coverage, type Failure, noCoverage, Trial } from './trial.js';

/** A seed whose run is too short for this many crash states gets a longer one. */
const MIN_STATES = 50;
const MAX_DRAWN_TRANSACTIONS = 100;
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

function trialOf(subject: Subject, seed: number): Trial {
  return new Trial(
    subject,
    new Sampling(seed),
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
function withLostCommit(first: Failure, subject: Subject, seed: number): Failure[] {
  const loss = first.findings[0].kind === 'atomicity' ? trialOf(subject, seed).run('durability') : undefined;
  return loss?.findings[0].kind === 'durability' ? [loss, first] : [first];
}

function crashEverywhere(request: CrashRequest, seed: number): Findings {
  for (let spec = specForSeed(request, seed); ; spec = { ...spec, transactions: 2 * spec.transactions }) {
    const subject = designSubject(experimentFor(spec));
    const trial = trialOf(subject, seed);
    const first = trial.run();
    const mayGrow = request.transactions === undefined && spec.transactions < MAX_DRAWN_TRANSACTIONS;
    if (!first && mayGrow && trial.coverage.crashStates < MIN_STATES) continue;
    const failures = first ? withLostCommit(first, subject, seed) : [];
    return { trials: [trial], cases: failures.map((failure) => ({ spec, failure })) };
  }
}

/** A race is cheap, and many need just the right data and caches. So each draws its own, from a seed of its own. */
function race(request: CrashRequest, seed: number): Findings {
  const random = new Random(seed, 'races');
  const transactions = request.transactions ?? RACE_TRANSACTIONS;
  const trials: Trial[] = [];
  while (trials.length < RACES && (request.threads ?? request.maxThreads) > 1) {
    const threads = request.threads ?? Math.min(request.maxThreads, random.pick(2, 3, 4));
    const spec = specForSeed({ ...request, threads, transactions }, random.below(RACE_SEEDS));
    const trial = raceOf(designSubject(experimentFor(spec)), spec.seed, 'race');
    trials.push(trial);
    const failure = trial.run();
    if (failure) return { trials, cases: [{ spec, failure, isRace: true }] };
  }
  return { trials, cases: [] };
}

export function searchSeed(request: CrashRequest, seed: number): SeedResult {
  const searches = [crashEverywhere(request, seed)];
  if (searches[0].cases.length === 0) searches.push(race(request, seed));
  const trials = searches.flatMap((search) => search.trials);
  const coverage = noCoverage();
  for (const trial of trials) addCoverage(coverage, trial.coverage);
  return {
    coverage,
    probes: sumCounts(trials.map(({ probes }) => probes.counts)),
    cases: searches.flatMap(({ cases }) => cases),
  };
}
