/** Tells a trace's format from its first lines. */
import { InputError } from '../../machine/errors.js';
import { FORMATS, type Format, parseLine, RAMULATOR_MEMORY, VANS } from './formats.js';
import { isDecimal, quoted } from './numbers.js';
import { BadLine } from './request.js';

/** A line that is neither blank nor only a comment. Lines count from 1. */
export interface NumberedLine {
  readonly number: number;
  readonly text: string;
}

/** VANS only adds to Ramulator's memory format, and may first do so on any line, so its parser serves both. */
const RAMULATOR_OR_VANS: Format = { ...VANS, name: 'Ramulator memory or VANS' };

function fits(format: Format, text: string, isFirst: boolean): boolean {
  try {
    parseLine(format, text, isFirst);
    return true;
  } catch (error) {
    if (error instanceof BadLine) return false;
    throw error;
  }
}

/** The most lines decide, not all of them, so that a bad line is later reported as just that. The first breaks a tie. */
function bestFits(sample: readonly NumberedLine[]): Format[] {
  const scores = FORMATS.map((format) => sample.filter(({ text }, i) => fits(format, text, i === 0)).length);
  const best = Math.max(...scores);
  const tied = FORMATS.filter((_, i) => best > 0 && scores[i] === best);
  const fittingFirst = tied.filter((format) => fits(format, sample[0].text, true));
  return fittingFirst.length > 0 ? fittingFirst : tied;
}

function baseIsInDoubt({ hexField }: Format, sample: readonly NumberedLine[]): boolean {
  if (hexField === undefined) return false;
  return sample.every(({ text }) => isDecimal(text.split(/\s+/)[hexField]));
}

export function detectFormat(file: string, sample: readonly NumberedLine[]): Format {
  const found = bestFits(sample);
  const firstLine = `${file}:${sample[0].number}: ${quoted(sample[0].text)}`;
  if (found.length === 0) {
    const shapes = FORMATS.map(({ id, shape }) => `\n  ${id}: ${shape}`).join('');
    throw new InputError(`${firstLine} fits no trace format. The choices of --format are:${shapes}`);
  }
  const distinct = found.includes(VANS) ? found.filter((format) => format !== RAMULATOR_MEMORY) : found;
  if (distinct.length > 1) {
    const names = distinct.map(({ name }) => name).join(' or ');
    const flags = distinct.map(({ id }) => `--format ${id}`).join(' or ');
    throw new InputError(`${firstLine} could be a line of ${names}, which read it differently; add ${flags}`);
  }
  if (baseIsInDoubt(found[0], sample)) {
    throw new InputError(
      `${firstLine} has an address without 0x, which could be decimal or hexadecimal; ` +
        `add --format ${found[0].id} to read it as hexadecimal`,
    );
  }
  return found.length > distinct.length ? RAMULATOR_OR_VANS : found[0];
}
