/** What every index in the persistent heap offers, so that a workload can run over any of them. */
import { NOTHING, type Program } from '../../machine/program.js';
import type { HeapEditor, Ref, Tx } from '../../runtime/transaction.js';

/** A key is a safe integer from 0 up. A value is any word. If it is a Ref, the caller locks that object. */
export interface Entry {
  readonly key: number;
  readonly value: number;
}

export type Visitor = (key: number, value: number) => Program<void>;

/**
 * A change that has all its locks and has written nothing, so the caller may still take locks of its own,
 * and then allocate. Any other change to the same store makes it stale.
 */
interface Prepared {
  /** The value that the key has now. */
  readonly previous: number | undefined;
}

export interface PreparedPut extends Prepared {
  apply(value: number): Program<void>;
}

export interface PreparedRemove extends Prepared {
  apply(): Program<void>;
}

/** The code of a structure. Its data are all in the heap, behind the `store` that `create` returned. */
export interface KeyedStore {
  /** With `bytesPerEntry` for each key ever added, an upper bound on the heap that a store takes. */
  emptyBytes(expectedEntries: number): number;
  readonly bytesPerEntry: number;
  /** A store takes any number of entries, but may slow down past `expectedEntries`. */
  create(tx: Tx, expectedEntries: number): Program<Ref>;
  get(tx: Tx, store: Ref, key: number): Program<number | undefined>;
  preparePut(tx: Tx, store: Ref, key: number): Program<PreparedPut>;
  prepareRemove(tx: Tx, store: Ref, key: number): Program<PreparedRemove>;
  /** Visits every entry. It takes no locks, so nothing else may be running. */
  walk(tx: Tx, store: Ref, visit: Visitor): Program<void>;
  /** Throws an Error that names a broken invariant. It takes no locks, and ends even if links form a cycle. */
  check(tx: Tx, store: Ref): Program<void>;
  /** Recomputes what its lazy stores write. A workload that asks a structure for those must call this in its own repair. */
  repair?(heap: HeapEditor, store: Ref): Program<void>;
}

export interface OrderedStore extends KeyedStore {
  /** The first `limit` entries whose keys are `from` or more, in order. */
  scan(tx: Tx, store: Ref, from: number, limit: number): Program<Entry[]>;
}

export function isOrdered(structure: KeyedStore): structure is OrderedStore {
  return 'scan' in structure;
}

/** An upper bound on the heap that a store takes once it has this many entries. */
export function bytesToHold(structure: KeyedStore, entries: number): number {
  return structure.emptyBytes(entries) + entries * structure.bytesPerEntry;
}

/** In one step, for a caller that takes no more locks. */
export function* put(tx: Tx, structure: KeyedStore, store: Ref, key: number, value: number): Program<void> {
  yield* (yield* structure.preparePut(tx, store, key)).apply(value);
}

export function* remove(tx: Tx, structure: KeyedStore, store: Ref, key: number): Program<void> {
  yield* (yield* structure.prepareRemove(tx, store, key)).apply();
}

/** For a workload's invariants: checks the structure, and returns its entries. */
export function* checkedEntries(tx: Tx, structure: KeyedStore, store: Ref): Program<Map<number, number>> {
  const entries = new Map<number, number>();
  yield* structure.check(tx, store);
  yield* structure.walk(tx, store, (key, value) => {
    entries.set(key, value);
    return NOTHING;
  });
  return entries;
}
