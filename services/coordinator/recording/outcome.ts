import type { Counts } from '../../../machine/actor.js';
import type { Run } from '../run-result.js';
import type { Outcome } from './recording.js';

function under(prefix: string, counts: Counts): Counts {
  return Object.fromEntries(Object.entries(counts).map(([name, count]) => [`${prefix}.${name}`, count]));
}

/** The part of a result that a replay must give again. */
export function outcomeOf(run: Run): Outcome {
  const { verdict, digest, committed, aborted, cycles } = run;
  const { counters: _counters, ...recovery } = run.recovery ?? { counters: {} };
  return {
    verdict,
    digest,
    figures: {
      committed,
      aborted,
      cycles,
      ...under('recovery', recovery),
      ...under('counters', run.counters),
    },
    violations: run.violations.map(({ kind, message }) => ({ kind, message })),
  };
}
