import { coloursFor, figure, table } from '../../services/coordinator/output/text.js';
import { FIGURES, type Figure, TOLERANCE } from './figures.js';
import { FULL_SCALE } from './measurements.js';

const HEADING = ['row', 'measurement', 'published', 'measured', 'error', 'role'];

interface Result extends Figure {
  readonly measured: number;
  readonly error: number;
}

function resultOf(wanted: Figure): Result {
  const measured = wanted.measure(FULL_SCALE);
  return { ...wanted, measured, error: measured / wanted.published - 1 };
}

function cells({ row, name, published, measured, unit, error, sets }: Result): string[] {
  return [
    String(row),
    name,
    `${figure(published)} ${unit}`,
    `${figure(measured)} ${unit}`,
    error.toLocaleString('en-US', { style: 'percent', minimumFractionDigits: 1, signDisplay: 'exceptZero' }),
    sets ? `SET ${sets}` : 'PREDICTION',
  ];
}

function verdict(results: readonly Result[]): string {
  const rows = new Set(results.map(({ row }) => row));
  const missed = new Set(
    results.filter(({ error }) => !(Math.abs(error) <= TOLERANCE)).map(({ row }) => row),
  );
  const outside = missed.size > 0 ? ` Outside: ${[...missed].map((row) => `row ${row}`).join(', ')}.` : '';
  return `${rows.size - missed.size} of ${rows.size} rows have every figure within ${TOLERANCE * 100}%.${outside}`;
}

/** The preset `optane` beside the real machine. */
export function reportCalibration(): string {
  const results = FIGURES.map(resultOf);
  return [
    'Published: "An Empirical Guide to the Behavior and Use of Scalable Persistent Memory" (Yang et al., FAST 2020)',
    table(HEADING, results.map(cells), coloursFor(process.stdout)),
    verdict(results),
  ].join('\n\n');
}
