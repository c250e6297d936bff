import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOfWords } from '../../../machine/bytes.js';
import { PagedArray } from '../../../workloads/structures/array.js';
import { Queue } from '../../../workloads/structures/queue.js';
import { PlainHeap } from '../../support/plain-heap.js';

test('a queue acts as an array that is pushed and shifted, and frees what it pops', () => {
  const property = fc.property(fc.array(fc.option(fc.nat(), { freq: 2 }), { size: 'medium' }), (script) => {
    const [queue, heap, model] = [new Queue(8), new PlainHeap(), []];
    heap.load((tx) => queue.create(tx));
    for (const value of script) {
      if (value === null) expect(heap.transact((tx) => queue.pop(tx, tx.root))).toEqual(model.shift());
      else {
        heap.transact((tx) => queue.push(tx, tx.root, bytesOfWords(value)));
        model.push(bytesOfWords(value));
      }
    }
    expect(heap.inspect((tx) => queue.checkedItems(tx, tx.root))).toEqual(model);
    expect(heap.objects.size).toBe(1 + model.length);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('a paged array acts as an array, within its bound on the heap', () => {
  const writes = fc.array(fc.tuple(fc.nat(), fc.nat(255)));
  const property = fc.property(
    fc.integer({ min: 1, max: 1500 }),
    fc.constantFrom(8, 24, 1032),
    writes,
    (length, size, script) => {
      const [array, heap] = [new PagedArray(length, size), new PlainHeap()];
      const model = Array.from({ length }, (_, index) => index % 256);
      heap.load((tx) => array.create(tx, (index) => new Uint8Array(size).fill(model[index])));
      for (const [place, value] of script) {
        heap.transact(function* (tx) {
          const [slot] = yield* array.open(tx, tx.root, [place % length], 'exclusive');
          expect((yield* array.read(tx, slot))[size - 1]).toBe(model[place % length]);
          yield* array.write(tx, slot, new Uint8Array(size).fill(value));
        });
        model[place % length] = value;
      }
      const found = [];
      heap.inspect((tx) => array.forEach(tx, tx.root, (index, element) => found.push([index, element[0]])));
      expect(found).toEqual([...model.entries()]);
      expect(heap.allocatedBytes).toBeLessThanOrEqual(array.heapBytes);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 20 });
});
