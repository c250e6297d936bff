/** The invariants of a B+-tree. */
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import { NODE, readEntries } from './btree-node.js';
import type { Entry } from './keyed-store.js';

/** What a node's parent says of it. Its keys must be at least `low`, and less than `high`. */
interface Subtree {
  readonly node: Ref;
  readonly level: number;
  readonly low: number;
  readonly high: number;
}

export function* checkTree(tx: Tx, root: Ref, capacity: number): Program<void> {
  const level = yield* tx.read(root, NODE.level);
  if (level < 1) throw new Error(`the B+-tree's root is at level ${level}, but must be an inner node`);
  const leaves: Subtree[] = [];
  yield* checkSubtree(tx, { node: root, level, low: 0, high: Number.POSITIVE_INFINITY }, capacity, leaves);
  for (const [index, leaf] of leaves.entries()) {
    const next = yield* tx.read(leaf.node, NODE.next);
    if (next !== (leaves[index + 1]?.node ?? NULL)) throw broken(leaf, 'is not linked to the next leaf');
  }
}

/** Levels fall by one at each step down, so a cycle cannot keep this going. */
function* checkSubtree(tx: Tx, subtree: Subtree, capacity: number, leaves: Subtree[]): Program<void> {
  const level = yield* tx.read(subtree.node, NODE.level);
  if (level !== subtree.level) throw broken(subtree, `says that it is at level ${level}`);
  const count = yield* tx.read(subtree.node, NODE.count);
  if (count < 0 || count > capacity) throw broken(subtree, `has ${count} entries, with room for ${capacity}`);
  const entries = yield* readEntries(tx, subtree.node, 0, count);
  checkKeys(subtree, entries);
  if (level === 0) {
    leaves.push(subtree);
    return;
  }
  if (entries[0]?.key !== subtree.low) throw broken(subtree, 'has no child for its least keys');
  for (const [index, { key, value }] of entries.entries()) {
    const high = entries[index + 1]?.key ?? subtree.high;
    yield* checkSubtree(tx, { node: value, level: level - 1, low: key, high }, capacity, leaves);
  }
}

function checkKeys(subtree: Subtree, entries: readonly Entry[]): void {
  for (const [index, { key }] of entries.entries()) {
    if (key < subtree.low || key >= subtree.high)
      throw broken(subtree, `holds key ${key}, outside its range`);
    if (index > 0 && key <= entries[index - 1].key) throw broken(subtree, `holds key ${key} out of order`);
  }
}

function broken({ level, low }: Subtree, fault: string): Error {
  return new Error(`the B+-tree's node at level ${level} for keys from ${low} ${fault}`);
}
