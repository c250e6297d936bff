import fc from 'fast-check';
import { expect, it } from 'vitest';
import { IntMap } from '../../machine/int-map.js';

it('behaves as a Map does, through collisions, deletions and growth', () => {
  const key = fc.oneof(
    fc.integer({ min: 1, max: 60 }),
    fc.integer({ min: 1, max: 8 }).map((n) => n * 2 ** 30),
  );
  const steps = fc.array(fc.tuple(key, fc.option(fc.nat())), { maxLength: 300, size: 'max' });
  fc.assert(
    fc.property(steps, (changes) => {
      const [ours, reference] = [new IntMap(), new Map()];
      for (const [each, value] of changes)
        for (const map of [ours, reference]) value === null ? map.delete(each) : map.set(each, value);
      expect(ours.sortedKeys()).toEqual([...reference.keys()].sort((a, b) => a - b));
      expect(changes.map(([each]) => ours.get(each))).toEqual(changes.map(([each]) => reference.get(each)));
      expect(ours.size).toBe(reference.size);
    }),
    { seed: 1 },
  );
});
