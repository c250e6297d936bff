/**
 * The layout of a B+-tree's node: a header, then entries in key order. In an inner node an entry's value
 * is a child, and its key is the least that the child may hold. Leaves are at level 0, linked by `next`.
 */
import { bytesOfWords, setWordAt, WORD_BYTES, wordAt } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref, Tx } from '../../runtime/transaction.js';
import type { Entry } from './keyed-store.js';

/** The header is padded, so that no entry straddles two lines. */
export const NODE = { level: 0, count: 8, next: 16, entries: 32 } as const;
const ENTRY_BYTES = 2 * WORD_BYTES;

export function keyOffset(index: number): number {
  return NODE.entries + index * ENTRY_BYTES;
}

export function valueOffset(index: number): number {
  return keyOffset(index) + WORD_BYTES;
}

function setEntriesAt(bytes: Uint8Array, at: number, entries: readonly Entry[]): void {
  for (const [index, { key, value }] of entries.entries()) {
    setWordAt(bytes, at + index * ENTRY_BYTES, key);
    setWordAt(bytes, at + index * ENTRY_BYTES + WORD_BYTES, value);
  }
}

/** The entries from index `start` up to, but not including, `end`. */
export function* readEntries(tx: Tx, node: Ref, start: number, end: number): Program<Entry[]> {
  const entries: Entry[] = [];
  if (start >= end) return entries;
  const bytes = yield* tx.readBytes(node, keyOffset(start), (end - start) * ENTRY_BYTES);
  for (let at = 0; at < bytes.length; at += ENTRY_BYTES) {
    entries.push({ key: wordAt(bytes, at), value: wordAt(bytes, at + WORD_BYTES) });
  }
  return entries;
}

export function* writeEntries(tx: Tx, node: Ref, start: number, entries: readonly Entry[]): Program<void> {
  if (entries.length === 0) return;
  const bytes = new Uint8Array(entries.length * ENTRY_BYTES);
  setEntriesAt(bytes, 0, entries);
  yield* tx.writeBytes(node, keyOffset(start), bytes);
}

/** A whole node from offset 0 to its last entry, for a single write. */
export function nodeImage(level: number, next: Ref, entries: readonly Entry[]): Uint8Array {
  const bytes = new Uint8Array(keyOffset(entries.length));
  bytes.set(bytesOfWords(level, entries.length, next));
  setEntriesAt(bytes, NODE.entries, entries);
  return bytes;
}

/** How many of the node's `count` keys are `key` or less. */
export function* rankOf(tx: Tx, node: Ref, count: number, key: number): Program<number> {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((yield* tx.read(node, keyOffset(middle))) <= key) low = middle + 1;
    else high = middle;
  }
  return low;
}
