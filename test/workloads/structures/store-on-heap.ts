import { NOTHING } from '../../../machine/program.js';
import type { Entry, KeyedStore } from '../../../workloads/structures/keyed-store.js';
import { PlainHeap } from '../../support/plain-heap.js';

/** A structure on a heap of its own, with each call as one transaction. */
export class StoreOnHeap<S extends KeyedStore> {
  readonly heap = new PlainHeap();

  constructor(
    readonly structure: S,
    expectedEntries: number,
  ) {
    this.heap.load((tx) => structure.create(tx, expectedEntries));
  }

  get(key: number) {
    return this.heap.transact((tx) => this.structure.get(tx, tx.root, key), true);
  }

  put(key: number, value: number) {
    const { structure } = this;
    return this.heap.transact(function* (tx) {
      const put = yield* structure.preparePut(tx, tx.root, key);
      // The heap refuses this lock if preparing wrote anything. No object has this name.
      yield* tx.lock(1, 'shared');
      yield* put.apply(value);
      return put.previous;
    });
  }

  remove(key: number) {
    const { structure } = this;
    return this.heap.transact(function* (tx) {
      const remove = yield* structure.prepareRemove(tx, tx.root, key);
      yield* tx.lock(1, 'shared');
      yield* remove.apply();
      return remove.previous;
    });
  }

  entries() {
    const entries: Entry[] = [];
    this.heap.inspect((tx) =>
      this.structure.walk(tx, tx.root, (key, value) => {
        entries.push({ key, value });
        return NOTHING;
      }),
    );
    return entries;
  }

  check() {
    this.heap.inspect((tx) => this.structure.check(tx, tx.root));
  }
}
