import { createHash } from 'node:crypto';
import { setWordAt, WORD_BYTES, wordAt } from '../machine/bytes.js';
import { PackedBytes } from './packed-bytes.js';

// An entry, as it is hashed.
const KEY = 0;
const LENGTH = WORD_BYTES;
const VALUE = 2 * WORD_BYTES;

/** A hash of keys and values that does not depend on their order. */
export class Digest {
  private readonly bytes = new PackedBytes();
  private readonly entries: { key: number; block: Uint8Array; start: number }[] = [];

  add(key: number, value: Uint8Array): void {
    const start = this.bytes.reserve(VALUE + value.length);
    const block = this.bytes.blocks[this.bytes.lastBlock];
    setWordAt(block, start + KEY, key);
    setWordAt(block, start + LENGTH, value.length);
    block.set(value, start + VALUE);
    this.entries.push({ key, block, start });
  }

  finish(): string {
    const hash = createHash('sha256');
    for (const { block, start } of this.entries.sort((a, b) => a.key - b.key))
      hash.update(block.subarray(start, start + VALUE + wordAt(block, start + LENGTH)));
    return hash.digest('hex').slice(0, 32);
  }
}
