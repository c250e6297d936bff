import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';

const MAX_DOUBLINGS = 10;

/** A random pause, whose bound starts at `baseCycles` and doubles with each abort. */
export function backOff({ cpu, random }: Thread, aborts: number, baseCycles = 100): Program<void> {
  return cpu.compute(random.below(baseCycles * 2 ** Math.min(aborts, MAX_DOUBLINGS)));
}
