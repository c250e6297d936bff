import { expect, it } from 'vitest';
import { PlaceHash } from '../../machine/place-hash.js';

function loadsOf(places, numbers) {
  const [hash, loads] = [new PlaceHash(places), new Array(places).fill(0)];
  for (const number of numbers) loads[hash.placeOf(number)]++;
  return loads;
}

it.each([1, 3, 16, 352, 1024])('consecutive lines fill %i places evenly', (places) => {
  const lines = Array.from({ length: places * 128 }, (_, index) => index);
  expect(Math.max(...loadsOf(places, lines))).toBeLessThanOrEqual(129);
});

it.each([2 ** 10, 2 ** 16, 2 ** 20])('logs that start %i lines apart do not meet in one place', (stride) => {
  const starts = Array.from({ length: 64 }, (_, index) => index * stride);
  expect(Math.max(...loadsOf(16, starts))).toBeLessThan(12);
  expect(Math.max(...loadsOf(1024, starts))).toBeLessThan(4);
});
