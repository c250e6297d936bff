import { createHash } from 'node:crypto';
import { bytesOfWords } from '../machine/bytes.js';

export interface Entry {
  readonly key: number;
  readonly value: Uint8Array;
}

/** A hash of keys and values that does not depend on their order. */
export function digestOf(entries: readonly Entry[]): string {
  const hash = createHash('sha256');
  for (const { key, value } of entries.toSorted((a, b) => a.key - b.key)) {
    hash.update(bytesOfWords(key, value.length)).update(value);
  }
  return hash.digest('hex').slice(0, 32);
}
