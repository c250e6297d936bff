/** A verdict is computed from the figures, and never typed. */
import type { Claim, Figure } from '../../../designs/claim.js';

/** Best first. */
export const VERDICTS = ['reproduced', 'direction', 'differs', 'not-modelled'] as const;
export type Verdict = (typeof VERDICTS)[number];

export const TOLERANCE: Readonly<Record<Claim['kind'], number>> = { count: 0.1, time: 0.25 };

export interface MeasuredFigure extends Pick<Figure, 'name' | 'paper' | 'unit' | 'bound' | 'against'> {
  readonly measured: number;
}

/** How far the measurement is from the paper's figure, as a share of that. */
export function errorOf({ paper, measured, bound }: MeasuredFigure): number {
  if (
    measured === paper ||
    (bound === 'at least' && measured > paper) ||
    (bound === 'at most' && measured < paper)
  )
    return 0;
  return Number.isNaN(measured) ? Number.POSITIVE_INFINITY : Math.abs(measured / paper - 1);
}

/** Undefined for a figure that sets nothing against anything. */
function hasSameWinner(
  { paper, measured, against }: MeasuredFigure,
  all: readonly MeasuredFigure[],
): boolean | undefined {
  const rival =
    typeof against === 'number'
      ? { paper: against, measured: against }
      : all.find(({ name }) => name === against);
  return rival && Math.sign(measured - rival.measured) === Math.sign(paper - rival.paper);
}

/** A ratio near 1 is within the band on either side of it, so the winner must be right too. */
export function verdictOn(
  figure: MeasuredFigure,
  all: readonly MeasuredFigure[],
  kind: Claim['kind'],
): Verdict {
  const error = errorOf(figure);
  const sameWinner = hasSameWinner(figure, all);
  if (error === 0 || (error <= TOLERANCE[kind] && sameWinner !== false)) return 'reproduced';
  return sameWinner ? 'direction' : 'differs';
}
