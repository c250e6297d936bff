import { formatSize } from '../../../machine/units-of-measure.js';
import { type Colours, figure, plural, table, timeOf, whole } from '../output/text.js';
import { type Cell, guaranteeOf } from './compare.js';
import { type FigureName, overSeeds, ratioOf } from './figures.js';
import type { Plan, Point } from './plan.js';

const NO_FIGURE = '-';

const time = (nanoseconds: number): string => timeOf(nanoseconds, 1);

const COLUMNS: readonly (readonly [heading: string, name: FigureName, show: (value: number) => string])[] = [
  ['commit', 'commit_median_ns', time],
  ['p99', 'commit_p99_ns', time],
  ['aborts', 'aborts_each', figure],
  ['flushes', 'flushes_each', figure],
  ['fences', 'fences_each', figure],
  ['NVM B written', 'nvm_write_bytes_each', figure],
  ['read', 'nvm_read_bytes_each', figure],
  ['recovery', 'recovery_ns', time],
];

export function describePoint({ values }: Point): string {
  return Object.entries(values)
    .map((pair) => pair.join('='))
    .join(' ');
}

function shown(cell: Cell, name: FigureName, show: (value: number) => string): string {
  const spread = overSeeds(cell, name);
  if (spread === undefined) return NO_FIGURE;
  if (cell.runs.length === 1 || spread.mean === 0) return show(spread.mean);
  const percent = (100 * spread.halfRange) / spread.mean;
  return `${show(spread.mean)} ±${percent.toFixed(percent < 10 ? 1 : 0)}%`;
}

function rowOf(cell: Cell, baseline: Cell): string[] {
  const ratio = ratioOf(overSeeds(cell, 'per_second')?.mean, overSeeds(baseline, 'per_second')?.mean);
  return [
    cell.design.id,
    guaranteeOf(cell.design),
    shown(cell, 'per_second', whole),
    ratio === undefined ? NO_FIGURE : `${ratio.toFixed(2)}x`,
    ...COLUMNS.map(([, name, show]) => shown(cell, name, show)),
    cell.runs.every(({ verdict }) => verdict === 'ok') ? 'ok' : 'VIOLATION',
  ];
}

function headingOf(cells: readonly Cell[]): string {
  const point = describePoint(cells[0].point);
  const run = cells.flatMap(({ runs }) => runs)[0];
  if (run === undefined) return point;
  const { workload, threads, committed, machine } = run;
  const work = [
    workload,
    plural(threads, 'thread'),
    ...(committed > 0 ? [plural(committed, 'transaction')] : []),
  ];
  const host = `${plural(machine.sockets, 'socket')}, ${formatSize(machine['llc.size'])} of shared cache, ${machine.domain}`;
  return `${point && `${point}: `}${work.join(', ')}; ${host}`;
}

function sectionOf(cells: readonly Cell[], plan: Plan, colours: Colours): string {
  const baseline = cells.find(({ design }) => design === plan.baseline) as Cell;
  const rows = cells.filter(({ runs }) => runs.length > 0).map((cell) => rowOf(cell, baseline));
  const heading = [
    'design',
    'guarantee',
    'a second',
    `/ ${plan.baseline.id}`,
    ...COLUMNS.map(([title]) => title),
    'checked',
  ];
  const refusals = cells
    .filter(({ refusal }) => refusal)
    .map(({ design, refusal }) => `${design.id} cannot run this: ${refusal}`);
  const violations = cells
    .flatMap(({ runs }) => runs)
    .flatMap(({ design, violations: [first] }) =>
      first ? [`${colours.red(`${design}: ${first.kind}`)}: ${first.message}`, `  ${first.replay}`] : [],
    );
  return [
    colours.bold(headingOf(cells)),
    ...(rows.length > 0 ? [table(heading, rows, colours)] : []),
    ...refusals,
    ...violations,
  ].join('\n');
}

export function summarizeComparison(cells: readonly Cell[], plan: Plan, colours: Colours): string {
  const sections = plan.points.map((point) =>
    sectionOf(
      cells.filter((cell) => cell.point === point),
      plan,
      colours,
    ),
  );
  const seeds =
    plan.seeds.length > 1
      ? `Means of ${plan.seeds.length} seeds, ± half their range.`
      : 'One seed; --seeds N shows the spread.';
  const legend = [
    `Times are emulated, and counts are for each transaction, or access if there are none. ${seeds}`,
    'Commit is the median for a writer. Recovery follows a power loss halfway through a second run.',
  ];
  return [...sections, legend.join('\n')].join('\n\n');
}
