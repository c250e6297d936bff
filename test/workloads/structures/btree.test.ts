import { expect, test } from 'vitest';
import { Random } from '../../../machine/random.js';
import { NULL } from '../../../runtime/transaction.js';
import { BTree } from '../../../workloads/structures/btree.js';
import { keyOffset, NODE, valueOffset } from '../../../workloads/structures/btree-node.js';
import { StoreOnHeap } from './store-on-heap.js';

test('an insert locks exclusively just the nodes that it changes', () => {
  const store = new StoreOnHeap(new BTree(4), 0);
  const random = new Random(1, 'keys');
  for (let i = 0; i < 400; i++) store.put(random.below(1000), i);
  for (const { locks, writes } of store.heap.footprints) {
    expect(new Set([...locks.keys()].filter((name) => locks.get(name) === 'exclusive'))).toEqual(writes);
  }
  expect(Math.max(...store.heap.footprints.map(({ writes }) => writes.size))).toBeGreaterThan(3);
});

test('a scan passes over leaves that removal emptied', () => {
  const store = new StoreOnHeap(new BTree(4), 0);
  for (let key = 0; key < 40; key++) store.put(key, key);
  for (let key = 2; key < 38; key++) store.remove(key);
  const found = store.heap.transact((tx) => store.structure.scan(tx, tx.root, 1, 10), true);
  expect(found.map(({ key }) => key)).toEqual([1, 38, 39]);
});

test.each<[string, 'root' | 'leaf', number, number | 'root', string]>([
  ['keys out of order', 'leaf', keyOffset(1), 0, 'out of order'],
  ["a key in its neighbour's range", 'leaf', keyOffset(1), 25, 'outside its range'],
  ['too many entries', 'leaf', NODE.count, 5, 'with room for 4'],
  ['a broken chain of leaves', 'leaf', NODE.next, NULL, 'not linked to the next leaf'],
  ['a gap before the first child', 'root', keyOffset(0), 1, 'no child for its least keys'],
  ['an inner node with no children', 'root', NODE.count, 0, 'no child for its least keys'],
  ['a cycle', 'root', valueOffset(1), 'root', 'says that it is at level 1'],
  ['a root that is a leaf', 'root', NODE.level, 0, 'must be an inner node'],
])('check finds %s', (_, where, offset, value, message) => {
  const store = new StoreOnHeap(new BTree(4), 0);
  for (const key of [0, 10, 20, 30, 40]) store.put(key, key);
  store.check();
  const { heap } = store;
  const node = where === 'root' ? heap.root : heap.peek(heap.root, valueOffset(0));
  heap.poke(node, offset, value === 'root' ? heap.root : value);
  expect(() => store.check()).toThrow(message);
});
