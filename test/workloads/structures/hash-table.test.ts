import { expect, test } from 'vitest';
import { NULL } from '../../../runtime/transaction.js';
import { DIRECTORY, HashTable, LINK } from '../../../workloads/structures/hash-table.js';
import { StoreOnHeap } from './store-on-heap.js';

function filled(buckets: number, keys: number[]) {
  const store = new StoreOnHeap(new HashTable(), buckets);
  for (const key of keys) store.put(key, key);
  return store;
}

const upTo = (count: number, stride = 1) => Array.from({ length: count }, (_, i) => i * stride);

test.each([1, 1024, 2 ** 32])('keys %i apart spread over the locks of many buckets', (stride) => {
  const { heap } = filled(256, upTo(256, stride));
  const exclusive = heap.footprints.map(({ locks }) => [...locks].filter(([, mode]) => mode === 'exclusive'));
  expect(exclusive.every((locks) => locks.length === 1)).toBe(true);
  expect(new Set(exclusive.map(([[name]]) => name)).size).toBeGreaterThan(100);
});

test('removal frees what insertion allocated', () => {
  const store = filled(4, upTo(20));
  for (const key of upTo(20)) store.remove(key);
  expect(store.heap.objects.size).toBe(filled(4, []).heap.objects.size);
});

test('check finds a chain in the wrong bucket', () => {
  const store = filled(2, upTo(10));
  const { heap } = store;
  const [first, second] = [0, 8].map((offset) => heap.peek(heap.root, DIRECTORY.buckets + offset));
  heap.poke(second, LINK.next, heap.peek(first, LINK.next));
  heap.poke(first, LINK.next, NULL);
  expect(() => store.check()).toThrow('is in bucket 1, but belongs in bucket 0');
});

test('check finds a cycle', () => {
  const store = filled(1, [5]);
  const { heap } = store;
  const link = heap.peek(heap.peek(heap.root, DIRECTORY.buckets), LINK.next);
  heap.poke(link, LINK.next, link);
  expect(() => store.check()).toThrow('key 5 comes twice');
});

test('check finds a lost directory', () => {
  const store = filled(2, [5]);
  store.heap.poke(store.heap.root, DIRECTORY.bucketCount, 0);
  expect(() => store.check()).toThrow('0 buckets');
});
