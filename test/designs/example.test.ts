import { expect, it } from 'vitest';
import { plainUndo } from '../../examples/designs/plain-undo.js';
import { RandomSchedule } from '../../machine/random-schedule.js';
import {
  designSubject,
  experimentFor,
  specForSeed,
} from '../../services/coordinator/exploration/design-subject.js';
import { Sampling } from '../../services/coordinator/exploration/reach.js';
import { Trial } from '../../services/coordinator/exploration/trial.js';
import { crashRequestFrom } from '../../services/coordinator/input/crash-request.js';

/** It is not in the registry, so it takes the place of `undo` on the machines that the seeds draw. */
function explore(mutant, seeds = [2, 3, 4]) {
  return seeds.map((seed) => {
    const { description, job } = experimentFor(
      specForSeed(
        crashRequestFrom({ design: 'undo', transactions: '2' }, () => {}),
        seed,
      ),
    );
    const subject = designSubject({ description, job: { ...job, design: plainUndo, options: {}, mutant } });
    const trial = new Trial(
      subject,
      new Sampling(seed),
      (_boot, serial) => new RandomSchedule(seed, String(serial)),
    );
    return { failure: trial.run(), rollBacks: trial.probes.counts['roll-back'] ?? 0 };
  });
}

it("the tutorial's design survives, and its mutant does not", () => {
  const seeds = explore(undefined);
  expect(seeds.filter(({ failure }) => failure)).toEqual([]);
  expect(seeds.some(({ rollBacks }) => rollBacks > 0)).toBe(true);
  const firstSeeds = Array.from({ length: 20 }, (_, index) => index + 1);
  expect(firstSeeds.some((seed) => explore('no-record-barrier', [seed])[0].failure)).toBe(true);
});
