/** The properties that say which transactions a workload runs, and on which of its items. */
import { InputError } from '../../machine/errors.js';
import { choice, type Field, flag, real, type Values } from '../../machine/fields.js';
import type { Random } from '../../machine/random.js';
import type { ThreadPlan } from '../workload.js';
import { type Distribution, hotspot, scrambledZipfian, weighted } from './distributions.js';

export function weight(fallback: number, what: string): Field<number> {
  return real(fallback, `weight of ${what} in the mix`, { max: 1e9 });
}

/** Draws one of the `kinds`, each of which is also the property that gives its weight. */
export function mixOf<const K extends string>(
  kinds: readonly K[],
  weights: Readonly<Record<NoInfer<K>, number>>,
): (random: Random) => K {
  if (kinds.every((kind) => weights[kind] === 0))
    throw new InputError(`-p: the mix is empty; give one of ${kinds.join(', ')} a weight above 0`);
  const draw = weighted(kinds.map((kind) => weights[kind]));
  return (random) => kinds[draw(random)];
}

export const SKEW = {
  skew: choice(['uniform', 'zipfian', 'hotspot'], 'how an item is chosen'),
  hotItems: real(0.2, 'hotspot: the share of the items that are hot'),
  hotShare: real(0.8, 'hotspot: the share of the choices that fall on them'),
};

/** A number in [0, items). */
export function skewed({ skew, hotItems, hotShare }: Values<typeof SKEW>, items: number): Distribution {
  if (skew === 'zipfian') return scrambledZipfian(items);
  return skew === 'hotspot' ? hotspot(items, hotItems, hotShare) : (random) => random.below(items);
}

export const affinity = flag(
  false,
  'each thread keeps to one shard, and so shares nothing if there are enough',
);

/** From `least` to `most`, both included. */
export function between(random: Random, least: number, most: number): number {
  return least + random.below(most - least + 1);
}

/** NURand of TPC-C and TATP: numbers with many bits set within `mask` come more often, moved along by `shift`. */
export function nonUniform(random: Random, mask: number, least: number, most: number, shift = 0): number {
  return least + (((between(random, 0, mask) | between(random, least, most)) + shift) % (most - least + 1));
}

/** Distinct numbers in [0, items). A repeat gives way to the next free number, so that a steep skew cannot stall it. */
export function distinct(wanted: number, items: number, draw: () => number): number[] {
  const drawn = new Set<number>();
  while (drawn.size < wanted) {
    let number = draw();
    while (drawn.has(number)) number = (number + 1) % items;
    drawn.add(number);
  }
  return [...drawn];
}

export function shuffled<T>(items: readonly T[], random: Random): T[] {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = random.below(last + 1);
    [result[last], result[other]] = [result[other], result[last]];
  }
  return result;
}

export function upTo(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** A thread's part of the items 0 to `items` - 1, as one stretch. */
export function shareOf({ index, threads }: ThreadPlan, items: number): number[] {
  const [first, end] = [index, index + 1].map((thread) => Math.ceil((thread * items) / threads));
  return upTo(end - first).map((offset) => first + offset);
}
