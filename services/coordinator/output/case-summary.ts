import type { CaseRun } from '../recording/repeat-case.js';
import { layOut, machineRow } from './run-summary.js';
import { type Colours, plural } from './text.js';

/** A replayed violation of `crash` or `check`. Its few transactions make a story, and no throughput. */
export function summarizeCase(run: CaseRun, colours: Colours): string {
  const design = run.mutant ? `${run.design} (mutant ${run.mutant})` : run.design;
  const subject = run.design === 'none' ? run.workload : `${design} on ${run.workload}`;
  return [
    `${colours.bold(subject)} with ${plural(run.threads, 'thread')}, seed ${run.seed}, as it was recorded`,
    '',
    ...layOut(machineRow(run.machine), colours.bold),
    '',
    ...layOut(['Verdict', colours.red(colours.bold(run.verdict))], colours.bold),
    ...run.violations.flatMap(({ kind, message }) => layOut([`  ${kind}`, message], colours.red)),
    '',
    ...run.story,
  ].join('\n');
}
