import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../machine/random.js';
import {
  type Distribution,
  exponential,
  hotspot,
  lengths,
  scrambledZipfian,
  weighted,
  zeta,
  zipfian,
} from '../../../workloads/kit/distributions.js';
import { fnvHash } from '../../../workloads/kit/fnv.js';

const DRAWS = 50_000;

/** The share of the draws that each value got. Fails if one is outside [0, items). */
function shares(distribution: Distribution, items: number) {
  const random = new Random(1, 'shape');
  const counts = new Array<number>(items).fill(0);
  for (let i = 0; i < DRAWS; i++) counts[distribution(random)]++;
  expect(sum(counts)).toBe(DRAWS);
  return counts.map((count) => count / DRAWS);
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const near = (value: number) => expect.closeTo(value, 2);
const exactZeta = (n: number) => sum(Array.from({ length: n }, (_, i) => (i + 1) ** -0.99));

test('the hash is the low 53 bits of FNV-1a 64', () => {
  const property = fc.property(fc.oneof(fc.nat(), fc.maxSafeNat()), (value) => {
    let hash = 0xcbf29ce484222325n;
    for (let shift = 0n; shift < 64n; shift += 8n) {
      hash = BigInt.asUintN(64, (hash ^ ((BigInt(value) >> shift) & 0xffn)) * 0x100000001b3n);
    }
    return fnvHash(value) === Number(BigInt.asUintN(53, hash));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("zeta matches the plain sum, and YCSB's constant for ten billion items", () => {
  for (const n of [1, 2, 32, 33, 1000, 50_000]) expect(zeta(n)).toBeCloseTo(exactZeta(n), 7);
  expect(zeta(1e10)).toBeCloseTo(26.46902820178302, 6);
});

test('zipfian ranks follow the power law', () => {
  const found = shares(zipfian(1000), 1000);
  for (const ranks of [1, 2, 10, 100, 500]) {
    const error = sum(found.slice(0, ranks)) - exactZeta(ranks) / exactZeta(1000);
    expect(Math.abs(error)).toBeLessThan(ranks <= 2 ? 0.005 : 0.025);
  }
});

test.each([1, 2, 3])('a zipfian over %i items reaches each of them', (items) => {
  expect(Math.min(...shares(zipfian(items), items))).toBeGreaterThan(0.1);
});

test('the scrambled zipfian puts its popular items at the hashes of their ranks', () => {
  const found = shares(scrambledZipfian(1000), 1000);
  const ranked = [...found.keys()].sort((a, b) => found[b] - found[a]);
  expect(ranked.slice(0, 3)).toEqual([0, 1, 2].map((rank) => fnvHash(rank) % 1000));
  expect(found[ranked[0]]).toEqual(near(1 / 26.469));
});

test('a hotspot gets its share, and one that is empty or whole is uniform', () => {
  expect(shares(hotspot(5, 0.4, 0.7), 5)).toEqual([0.35, 0.35, 0.1, 0.1, 0.1].map(near));
  for (const fraction of [0, 1])
    expect(shares(hotspot(4, fraction, 0.7), 4)).toEqual(Array(4).fill(near(0.25)));
});

test('the exponential has its percentile at its range, and is cut off without a pile at the end', () => {
  expect(sum(shares(exponential(1000, 90, 100), 1000).slice(0, 100))).toEqual(near(0.9));
  expect(shares(exponential(3, 50, 1), 3)).toEqual([4 / 7, 2 / 7, 1 / 7].map(near));
});

test('lengths include both of their bounds', () => {
  expect(shares(lengths('constant', 1, 2), 3)).toEqual([0, 0, 1]);
  expect(shares(lengths('uniform', 1, 2), 3)).toEqual([0, near(0.5), near(0.5)]);
  expect(shares(lengths('zipfian', 1, 2), 3)).toEqual([0, near(0.665), near(0.335)]);
});

test('weights need not add up to one, and a weight of zero is never drawn', () => {
  expect(shares(weighted([0, 6, 0, 2, 0]), 5)).toEqual([0, near(0.75), 0, near(0.25), 0]);
});
