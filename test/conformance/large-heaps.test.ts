import { describe, expect, it } from 'vitest';
import { DESIGNS } from '../../designs/registry.js';
import { RandomSchedule } from '../../machine/random-schedule.js';
import {
  designSubject,
  experimentFor,
  specForSeed,
} from '../../services/coordinator/exploration/design-subject.js';
import { exploreDesign, repeatDesignCase } from '../../services/coordinator/exploration/explore-design.js';
import { Sampling } from '../../services/coordinator/exploration/reach.js';
import { raceOf, searchSeed } from '../../services/coordinator/exploration/seed-search.js';
import { Trial } from '../../services/coordinator/exploration/trial.js';
import { crashRequestFrom } from '../../services/coordinator/input/crash-request.js';
import { seedsToCatch } from '../support/catching-seeds.js';
import { longUnless } from '../support/designs.js';

const SEEDS = 100;
const LARGE = ['accounts=1500'];

/** No work follows a reading of the heap, so both ways of reading meet the very same crash states. */
class SameStates extends Sampling {
  plan(crashes) {
    return { ...super.plan(crashes), works: false };
  }

  samples() {
    return false;
  }
}

const experimentOf = (flags, seed) => experimentFor(specForSeed(crashRequestFrom(flags, console.warn), seed));

function crashedEverywhere(subject, seed) {
  return new Trial(subject, new SameStates(seed), (_, serial) => new RandomSchedule(seed, `boot ${serial}`));
}

const racing = (race) => (subject, seed) => raceOf(race, subject, seed, 'race');

/** Some mutants show only where threads overtake each other, and the rarest only in a race that `crash` has drawn. */
function* attemptsToCatch(design, mutant) {
  const request = crashRequestFrom({ design, mutant }, console.warn);
  const [catchingSeed] = seedsToCatch(design, mutant, SEEDS);
  for (const { spec, race } of searchSeed(request, catchingSeed).cases)
    yield [experimentFor(spec), race ? racing(race) : crashedEverywhere];
  for (let seed = 1; seed <= SEEDS; seed++) yield [experimentOf({ design, mutant }, seed), crashedEverywhere];
  for (let seed = 1; seed <= 8 * SEEDS; seed++)
    yield [experimentOf({ design, mutant, threads: '3', transactions: '12' }, seed), racing('pausing')];
}

function outcomeOf(experiment, narrows, trialOf = crashedEverywhere) {
  const trial = trialOf(designSubject(experiment, narrows), experiment.job.seed);
  const failure = trial.run();
  const { crashStates, narrowed } = trial.coverage;
  return { narrowed, verdict: { crashStates, crashes: failure?.crashes, kind: failure?.findings[0].kind } };
}

describe('reading only what was touched agrees with reading all', () => {
  const narrowable = DESIGNS.filter(
    ({ id }) => designSubject(experimentOf({ design: id }, 1), true).narrower,
  );
  const broken = narrowable.flatMap(({ id, mutants, durability }) =>
    durability === 'none' ? [[id, undefined]] : mutants.map((mutant) => [id, mutant.id]),
  );

  for (const [design, mutant] of broken)
    it(`on ${design} ${mutant ?? 'itself'}, up to the state in which it fails`, {
      ...longUnless(mutant === undefined || design === 'lad'),
      timeout: 600_000,
    }, () => {
      // The search reads all, so that what the narrow reading would miss is found.
      for (const [experiment, trialOf] of attemptsToCatch(design, mutant)) {
        const { verdict } = outcomeOf(experiment, false, trialOf);
        if (verdict.kind) return expect(outcomeOf(experiment, true, trialOf).verdict).toEqual(verdict);
      }
      expect.fail('it was never caught');
    });

  it.each(['lad', 'undo', 'redo'])('on %s itself, with most of the data left unread', (design) => {
    const experiment = experimentOf(
      { design, transactions: '3', property: ['accounts=40', 'receipts=0'] },
      2,
    );
    const { narrowed, verdict } = outcomeOf(experiment, true);
    expect(verdict).toEqual(outcomeOf(experiment, false).verdict);
    expect([verdict.kind, narrowed]).toEqual([undefined, verdict.crashStates]);
  });
});

describe('a store to initial data that no transaction knows of', () => {
  /** LAD, with a recovery that also damages the word at `offset` of the initial arena. */
  function withStrayStore(offset) {
    const experiment = experimentOf({ design: 'lad', transactions: '1', property: LARGE }, 1);
    const { design } = experiment.job;
    const install = (setup) => {
      const installation = design.install(setup);
      return {
        ...installation,
        *recover(thread) {
          yield* installation.recover(thread);
          const address = installation.initialExtents[0].start + offset;
          if (thread.tally.probes.size > 0) yield* thread.cpu.store(address, 128);
        },
      };
    };
    return { ...experiment, job: { ...experiment.job, design: { ...design, install } } };
  }

  it.each([
    ['an account', 2 ** 16 + 64 * 700],
    ["a superblock's header", 2 ** 16],
  ])('is found in %s, though it is still in a cache', (_, offset) => {
    const { verdict } = outcomeOf(withStrayStore(offset), true);
    expect(verdict.kind).toBeDefined();
    expect(verdict).toEqual(outcomeOf(withStrayStore(offset), false).verdict);
  });
});

describe('an exploration of a large heap', () => {
  it('reads all of it on a sample', async () => {
    const request = crashRequestFrom({ design: 'lad', property: LARGE }, console.warn);
    const { verdict, crashStates, coverage } = await exploreDesign(request, { firstSeed: 1, seeds: 1 });
    expect(verdict).toBe('ok');
    expect(coverage.narrowed).toBeGreaterThan(crashStates / 2);
    expect(coverage.narrowed).toBeLessThan(crashStates);
  });

  it('gives a case that repeats', async () => {
    const request = crashRequestFrom({ design: 'flush-only', property: LARGE }, console.warn);
    const [{ kind, shrunkCase }] = (await exploreDesign(request, { firstSeed: 1, seeds: 3 })).violations;
    const { spec, schedule, crashTurns } = shrunkCase;
    const sized = { ...request, threads: spec.threads, transactions: spec.transactions };
    const again = repeatDesignCase(sized, spec.seed, { schedule, at: crashTurns.join() }, []);
    expect(again.violations[0].kind).toBe(kind);
  });
});
