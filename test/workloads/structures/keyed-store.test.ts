import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BTree } from '../../../workloads/structures/btree.js';
import { STRUCTURES } from '../../../workloads/structures/catalogue.js';
import { GrowingHashTable } from '../../../workloads/structures/growing-hash-table.js';
import { type Entry, isOrdered, type KeyedStore } from '../../../workloads/structures/keyed-store.js';
import { unprotectedObject } from '../../support/plain-heap.js';
import { StoreOnHeap } from './store-on-heap.js';

const EXPECTED_ENTRIES = 8;

const scripts = fc.array(
  fc.record({
    kind: fc.constantFrom('put', 'put', 'put', 'remove', 'remove', 'get', 'scan'),
    key: fc.oneof({ arbitrary: fc.nat(80), weight: 4 }, { arbitrary: fc.maxSafeNat(), weight: 1 }),
    value: fc.maxSafeInteger(),
    limit: fc.nat(20),
  }),
  { maxLength: 300, size: 'max' },
);

const byKey = (a: Entry, b: Entry) => a.key - b.key;
const sorted = (model: Map<number, number>) => [...model].map(([key, value]) => ({ key, value })).sort(byKey);

describe.each<[string, KeyedStore]>([
  ...Object.entries(STRUCTURES),
  ['a B+-tree of 3 entries a node', new BTree(3)],
  ['a B+-tree of 4 entries a node', new BTree(4)],
  ['a hash table that grows', new GrowingHashTable()],
])('%s', (_, structure) => {
  test('acts as a Map, keeps its invariants, and takes enough locks', () => {
    const property = fc.property(scripts, (script) => {
      const store = new StoreOnHeap(structure, EXPECTED_ENTRIES);
      const model = new Map<number, number>();
      for (const { kind, key, value, limit } of script) {
        if (kind === 'put') {
          expect(store.put(key, value)).toBe(model.get(key));
          model.set(key, value);
        } else if (kind === 'remove') {
          expect(store.remove(key)).toBe(model.get(key));
          model.delete(key);
        } else if (kind === 'scan' && isOrdered(structure)) {
          const found = store.heap.transact((tx) => structure.scan(tx, tx.root, key, limit), true);
          const rest = sorted(model).filter((entry) => entry.key >= key);
          expect(found).toEqual(rest.slice(0, limit));
        } else {
          expect(store.get(key)).toBe(model.get(key));
        }
      }
      store.check();
      expect(store.entries().sort(byKey)).toEqual(sorted(model));
      expect(unprotectedObject(store.heap.footprints)).toBeUndefined();
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test('keeps its invariants at every step from empty to full and back', () => {
    const keys = fc.uniqueArray(fc.nat(1000), { minLength: 80, maxLength: 80 });
    const property = fc.property(keys, (order) => {
      const store = new StoreOnHeap(structure, EXPECTED_ENTRIES);
      for (const key of order) {
        store.put(key, key);
        store.check();
      }
      for (const key of order.toSorted((a, b) => ((a * 37) % 101) - ((b * 37) % 101))) {
        expect(store.remove(key)).toBe(key);
        store.check();
      }
      expect(store.entries()).toEqual([]);
    });
    fc.assert(property, { seed: 2, numRuns: 6 });
  });

  test.each([
    ['rising', (i: number) => i],
    ['falling', (i: number) => 1000 - i],
  ])('stays within its bound on the heap after every one of many %s keys', (_, keyAt) => {
    const store = new StoreOnHeap(structure, EXPECTED_ENTRIES);
    for (let added = 0; added < 600; added++) {
      const bound = structure.emptyBytes(EXPECTED_ENTRIES) + added * structure.bytesPerEntry;
      expect(store.heap.allocatedBytes).toBeLessThanOrEqual(bound);
      store.put(keyAt(added), added);
    }
    store.check();
  });
});
