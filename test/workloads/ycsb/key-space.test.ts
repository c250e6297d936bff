import { expect, test } from 'vitest';
import { KeySpace } from '../../../workloads/ycsb/key-space.js';
import { readSettings } from '../../../workloads/ycsb/settings.js';
import { flags, planOf } from './fixtures.js';

const keySpace = (text: string, plan = planOf(0, 1)) =>
  new KeySpace(readSettings(flags(text), expect.fail), plan);
const requests = (keys: KeySpace, count: number) => Array.from({ length: count }, () => keys.nextRequest());
const favourite = (numbers: number[]) => {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0][0];
};

test.each([
  ['uniform', false],
  ['hotspot', false],
  ['sequential', false],
  ['zipfian', true],
  ['latest', true],
  ['exponential', true],
])('%s requests reach all loaded records, and own inserts: %s', (distribution, reachesInserts) => {
  const range = 'recordcount=30 insertstart=10 insertcount=7 insertproportion=1';
  const keys = keySpace(`${range} requestdistribution=${distribution}`, planOf(1, 3, 100));
  const inserted = [keys.nextInsert(), keys.nextInsert()];
  expect(inserted).toEqual([131, 134]);
  const expected = [10, 11, 12, 13, 14, 15, 16, ...(reachesInserts ? inserted : [])];
  expect(new Set(requests(keys, 3000))).toEqual(new Set(expected));
});

test.each(['latest', 'exponential'])('%s favours the newest record', (distribution) => {
  const keys = keySpace(`recordcount=10 requestdistribution=${distribution}`);
  expect(favourite(requests(keys, 2000))).toBe(9);
  const newest = keys.nextInsert();
  expect(favourite(requests(keys, 2000))).toBe(newest);
});

test('the most popular record is the same in every thread, and stays so as the table grows', () => {
  const text = 'requestdistribution=zipfian insertproportion=0.05';
  const first = keySpace(text, planOf(0, 2));
  const second = keySpace(text, planOf(1, 2));
  for (let i = 0; i < 20; i++) second.nextInsert();
  expect(favourite(requests(second, 5000))).toBe(favourite(requests(first, 5000)));
});

test('sequential threads take the records in turn, and wrap around', () => {
  const text = 'recordcount=5 requestdistribution=sequential';
  expect(requests(keySpace(text, planOf(0, 2)), 4)).toEqual([0, 2, 4, 1]);
  expect(requests(keySpace(text, planOf(1, 2)), 4)).toEqual([1, 3, 0, 2]);
});
