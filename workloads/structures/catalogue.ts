/** The keyed structures, by the names that users give them. */
import { choice, type Field } from '../../machine/fields.js';
import { AvlTree } from './avl-tree.js';
import { BTree } from './btree.js';
import { HashTable } from './hash-table.js';
import type { KeyedStore } from './keyed-store.js';
import { RadixTree } from './radix-tree.js';
import { RedBlackTree } from './red-black-tree.js';
import { SkipList } from './skip-list.js';

export const STRUCTURES = {
  list: new SkipList(1),
  hash: new HashTable(),
  rbtree: new RedBlackTree(),
  avl: new AvlTree(),
  btree: new BTree(),
  skiplist: new SkipList(),
  ctree: new RadixTree(1),
  rtree: new RadixTree(4),
} as const satisfies Record<string, KeyedStore>;

export type StructureName = keyof typeof STRUCTURES;

export const STRUCTURE_NAMES = Object.keys(STRUCTURES) as StructureName[];

export function structureChoice(fallback: StructureName, help: string): Field<StructureName> {
  return { ...choice(STRUCTURE_NAMES, `${help}: ${STRUCTURE_NAMES.join(', ')}`), fallback };
}
