import { describe } from 'vitest';
import { CRASH_SAFE } from '../../designs/registry.js';

const LONG = { tags: 'long' };

/** Each paper's first design stands for it where a test is too slow to run on all. */
export function longUnlessFirstOfPaper({ id, sheet }) {
  return CRASH_SAFE.find((design) => design.sheet === sheet)?.id === id ? {} : LONG;
}

/** These take tens of seeds to find. */
const RARE_MUTANTS = [
  'crafty commit-behind-forced',
  'crafty stamp-before-stores',
  'fur-opa fur-paper-stamp',
  'fur-opa fur-replay-cached-marker',
  'phtm fallback-without-locks',
];

/** Designs that share a mutant share the code that it changes. */
export function longUnlessFirstWithMutant({ id, sheet }, mutant) {
  const hasIt = (design) => design.sheet === sheet && design.mutants.some((each) => each.id === mutant);
  return longUnless(CRASH_SAFE.find(hasIt).id === id && !RARE_MUTANTS.includes(`${id} ${mutant}`));
}

export function longUnless(isQuick) {
  return isQuick ? {} : LONG;
}

/** Like `describe.each`, with the design's id as it is on the command line. */
export function describeDesigns(designs, suite) {
  for (const design of designs) describe(design.id, () => suite(design));
}
