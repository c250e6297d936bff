/** The random distributions of YCSB. Each holds no state, so threads and loading can share one. */
import type { Random } from '../../machine/random.js';
import { fnvHash } from './fnv.js';

/** Draws a whole number. */
export type Distribution = (random: Random) => number;

/** YCSB's skew: rank r has a weight of 1 / (r + 1)^THETA. */
const THETA = 0.99;
/** The scrambled distribution draws from this many ranks, however few items there are. */
const SCRAMBLED_RANKS = 1e10;
const EXACT_ZETA_TERMS = 32;

/** The sum of 1 / i^THETA for i from 1 to n. The Euler-Maclaurin formula gives the tail in constant time. */
export function zeta(n: number): number {
  const head = Math.min(n, EXACT_ZETA_TERMS);
  let sum = 0;
  for (let i = 1; i <= head; i++) sum += i ** -THETA;
  const sumUpTo = (x: number): number =>
    x ** (1 - THETA) / (1 - THETA) + x ** -THETA / 2 - (THETA * x ** (-THETA - 1)) / 12;
  return sum + (sumUpTo(n) - sumUpTo(head));
}

/**
 * Ranks in [0, items), with 0 the most frequent. The method is that of Gray et al., "Quickly generating
 * billion-record synthetic databases" (SIGMOD 1994): exact for two ranks, and a continuous curve after them.
 */
export function zipfian(items: number): Distribution {
  const total = zeta(items);
  const firstTwo = zeta(2);
  const eta = (1 - (2 / items) ** (1 - THETA)) / (1 - firstTwo / total);
  return (random: Random): number => {
    const u = random.fraction();
    if (u * total < 1) return 0;
    if (u * total < firstTwo) return 1;
    return Math.min(items - 1, Math.floor(items * (1 - eta * (1 - u)) ** (1 / (1 - THETA))));
  };
}

/** Zipfian, with the frequent items scattered over [0, items) by a hash. */
export function scrambledZipfian(items: number): Distribution {
  const rank = zipfian(SCRAMBLED_RANKS);
  return (random: Random): number => fnvHash(rank(random)) % items;
}

/** `hotShare` of the draws fall on the first `hotFraction` of [0, items), and the others on the rest. */
export function hotspot(items: number, hotFraction: number, hotShare: number): Distribution {
  const hot = Math.floor(items * hotFraction);
  if (hot === 0 || hot === items) return (random: Random): number => random.below(items);
  return (random: Random): number =>
    random.fraction() < hotShare ? random.below(hot) : hot + random.below(items - hot);
}

/** An exponential distribution that has `percentile` % of its mass below `range`, cut off at `items`. */
export function exponential(items: number, percentile: number, range: number): Distribution {
  const rate = -Math.log1p(-percentile / 100) / range;
  const massKept = -Math.expm1(-rate * items);
  return (random: Random): number =>
    Math.min(items - 1, Math.floor(-Math.log1p(-random.fraction() * massKept) / rate));
}

/** Lengths from `min` to `max`. The constant one is `max`, and the zipfian favours short ones. */
export function lengths(shape: 'constant' | 'uniform' | 'zipfian', min: number, max: number): Distribution {
  if (shape === 'constant') return (): number => max;
  if (shape === 'uniform') return (random: Random): number => min + random.below(max - min + 1);
  const rank = zipfian(max - min + 1);
  return (random: Random): number => min + rank(random);
}

/** An index into `weights`, with a chance in proportion to its weight. */
export function weighted(weights: readonly number[]): Distribution {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const last = weights.findLastIndex((weight) => weight > 0);
  return (random: Random): number => {
    let point = random.fraction() * total;
    for (let index = 0; index < last; index++) {
      point -= weights[index];
      if (point < 0) return index;
    }
    return last;
  };
}
