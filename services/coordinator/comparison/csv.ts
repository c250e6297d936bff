/** A comparison as CSV: a row for each run, and one for each design that could not run. */
import { stringify } from 'csv-stringify/sync';
import type { Run } from '../run-result.js';
import { type Cell, guaranteeOf } from './compare.js';
import { FIGURES, ratioOf } from './figures.js';
import type { Plan } from './plan.js';

type Row = Record<string, string | number | undefined>;

const LEADING = ['design', 'guarantee', 'workload', 'threads'];
const TRAILING = [
  'seed',
  'verdict',
  'committed',
  'cycles',
  'against_baseline',
  ...Object.keys(FIGURES),
  'note',
];

/** A plain number stays one, so that it can be plotted. */
function cellOf(text: string): string | number {
  return String(Number(text)) === text && Number.isFinite(Number(text)) ? Number(text) : text;
}

function rounded(value: number | undefined): number | undefined {
  return value === undefined ? undefined : Number(value.toPrecision(6));
}

function rowOf(run: Run, baseline: Run | undefined): Row {
  const { workload, threads, seed, verdict, committed, cycles, violations } = run;
  const figures = Object.entries(FIGURES).map(([name, figure]) => [name, rounded(figure(run))]);
  const ratio = ratioOf(FIGURES.per_second(run), baseline && FIGURES.per_second(baseline));
  return {
    workload,
    threads,
    seed,
    verdict,
    committed,
    cycles,
    against_baseline: rounded(ratio),
    ...Object.fromEntries(figures),
    note: violations[0]?.message,
  };
}

function rowsOf({ design, point, runs, refusal }: Cell, baseline: Cell | undefined): Row[] {
  const swept = Object.entries(point.values).map(([key, value]) => [key, cellOf(value)]);
  const own = { design: design.id, guarantee: guaranteeOf(design), ...Object.fromEntries(swept) };
  const measured = runs.map((run) => ({
    ...own,
    ...rowOf(
      run,
      baseline?.runs.find(({ seed }) => seed === run.seed),
    ),
  }));
  return refusal === undefined
    ? measured
    : [
        ...measured,
        {
          workload: point.flags.workload,
          threads: point.flags.threads && cellOf(point.flags.threads),
          ...own,
          verdict: 'cannot run',
          note: refusal,
        },
      ];
}

export function csvOf(cells: readonly Cell[], plan: Plan): string {
  const rows = cells.flatMap((cell) =>
    rowsOf(
      cell,
      cells.find(({ design, point }) => design === plan.baseline && point === cell.point),
    ),
  );
  const columns = [...new Set([...LEADING, ...Object.keys(plan.points[0].values), ...TRAILING])];
  // As lists, since the library would take a key such as `l1.size` for a path. No text may pass for a formula.
  const records = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  return stringify(records, { quoted_string: true, escape_formulas: true });
}
