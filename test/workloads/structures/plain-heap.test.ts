import { expect, test } from 'vitest';
import type { LockMode } from '../../../runtime/transaction.js';
import { PlainHeap, unprotectedObject } from '../../support/plain-heap.js';

function heapWithOneWordOfTwo() {
  const heap = new PlainHeap();
  heap.load((tx) => tx.allocate(16));
  heap.poke(heap.root, 0, 7);
  return heap;
}

test('the plain heap refuses each misuse of the transaction API', () => {
  const heap = heapWithOneWordOfTwo();
  expect(() => heap.transact((tx) => tx.write(tx.root, 9, 1))).toThrow('out of bounds');
  expect(() => heap.transact((tx) => tx.readBytes(tx.root, 4, 5))).toThrow('never written');
  expect(() => heap.transact((tx) => tx.write(tx.root, 0, 1), true)).toThrow('read-only');
  expect(() => heap.transact((tx) => tx.allocate(8), true)).toThrow('read-only');
  expect(() =>
    heap.transact(function* (tx) {
      yield* tx.free(tx.root);
      yield* tx.lock(tx.root, 'shared');
    }),
  ).toThrow('after the first write');
  expect(() => heap.transact((tx) => tx.read(tx.root, 0))).toThrow('freed');
});

test.each<[LockMode, number, boolean]>([
  ['exclusive', 1, true],
  ['shared', 1, false],
  ['exclusive', 2, false],
])('a writer with a %s lock on %i is kept from a reader who shares lock 1: %s', (mode, name, safe) => {
  const heap = heapWithOneWordOfTwo();
  heap.transact(function* (tx) {
    yield* tx.lock(1, 'shared');
    yield* tx.read(tx.root, 0);
  });
  heap.transact(function* (tx) {
    yield* tx.lock(name, mode);
    yield* tx.write(tx.root, 0, 8);
  });
  expect(unprotectedObject(heap.footprints)).toBe(safe ? undefined : heap.root);
});
