/** One seed of `crash`. Its input and its result are plain data, so that it can run in a worker thread. */
import type { Counts } from '../../../machine/actor.js';
import { RandomSchedule } from '../../../machine/random-schedule.js';
import type { RunSpec } from '../assembly.js';
import { type CrashRequest, designSubject, experimentFor, specForSeed } from './design-subject.js';
import { Sampling } from './reach.js';
import type { Subject } from './subject.js';
import { type Coverage, type Failure, Trial } from './trial.js';

/** A seed whose run is too short for this many crash states gets a longer one. */
const MIN_STATES = 50;
const MAX_DRAWN_TRANSACTIONS = 100;

export interface SeedResult {
  readonly spec: RunSpec;
  readonly coverage: Coverage;
  readonly probes: Counts;
  readonly failures: readonly Failure[];
}

function trialOf(subject: Subject, seed: number): Trial {
  return new Trial(
    subject,
    new Sampling(seed),
    (_boot, serial) => new RandomSchedule(seed, `boot ${serial}`),
  );
}

/** A transaction can tear before it commits, so a torn one is met first, and would hide that commits are lost too. */
function withLostCommit(first: Failure, subject: Subject, seed: number): Failure[] {
  const loss = first.findings[0].kind === 'atomicity' ? trialOf(subject, seed).run('durability') : undefined;
  return loss?.findings[0].kind === 'durability' ? [loss, first] : [first];
}

export function searchSeed(request: CrashRequest, seed: number): SeedResult {
  for (let spec = specForSeed(request, seed); ; spec = { ...spec, transactions: 2 * spec.transactions }) {
    const subject = designSubject(experimentFor(spec));
    const trial = trialOf(subject, seed);
    const failure = trial.run();
    const mayGrow = request.transactions === undefined && spec.transactions < MAX_DRAWN_TRANSACTIONS;
    if (failure || !mayGrow || trial.coverage.crashStates >= MIN_STATES) {
      return {
        spec,
        coverage: trial.coverage,
        probes: trial.probes.counts,
        failures: failure ? withLostCommit(failure, subject, seed) : [],
      };
    }
  }
}
