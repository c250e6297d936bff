import fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyAccess } from '../../checker/accesses.js';
import { UNWRITTEN } from '../../checker/contents.js';
import { HeapModel } from '../../checker/heap-model.js';
import { InitialHeap } from '../../checker/initial-heap.js';
import { Event, EventKind } from '../../machine/event.js';

const OBJECTS = [64, 128, 320, 4096, 2 ** 16, 2 ** 16 + 64, 2 ** 35];
const event = (kind, fields) => Object.assign(new Event(EventKind[kind], 0, 0), fields);
const object = fc.constantFrom(...OBJECTS);
const change = fc.oneof(
  fc.record({ object, value: fc.integer({ min: 1, max: 90 }) }).map((fields) => event('ALLOCATE', fields)),
  fc.record({ object }).map((fields) => event('FREE', fields)),
  {
    weight: 3,
    arbitrary: fc
      .record({
        object,
        offset: fc.nat(40),
        bytes: fc.uint8Array({ minLength: 1, maxLength: 40, size: 'max' }),
      })
      .map((fields) => event('WRITE_BYTES', fields)),
  },
);
const changes = fc.array(change, { maxLength: 60, size: 'max' });

/** The same changes on plain arrays. Those that make no sense are passed over. */
function plainly(events) {
  const heap = new Map();
  for (const { kind, object, offset, value, bytes } of events) {
    const contents = heap.get(object);
    if (kind === EventKind.FREE) heap.delete(object);
    else if (kind === EventKind.ALLOCATE) heap.set(object, contents ?? new Array(value).fill(UNWRITTEN));
    else if (contents?.length >= offset + bytes.length) contents.splice(offset, bytes.length, ...bytes);
  }
  return OBJECTS.map((each) => heap.get(each));
}

const shown = (heap) =>
  OBJECTS.map((each) => heap.get(each)).map((found) => found && [...found.values(0, found.length)]);

it('a model follows its changes, takes them back, and leaves the initial heap alone', () => {
  fc.assert(
    fc.property(changes, changes, (loading, work) => {
      const initial = new InitialHeap();
      for (const each of loading) initial.load(each);
      const model = new HeapModel(initial);
      const undo = [];
      for (const each of work) applyAccess(model, each, undo);
      expect(shown(model)).toEqual(plainly([...loading, ...work]));
      expect(plainly(model.asEvents(0))).toEqual(shown(model));
      expect(shown(initial)).toEqual(plainly(loading));
      model.revert(undo);
      expect(shown(model)).toEqual(plainly(loading));
    }),
    { seed: 1, numRuns: 200 },
  );
});
