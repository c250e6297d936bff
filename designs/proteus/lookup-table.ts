import type { Address } from '../../machine/bytes.js';
import { BLOCK_BYTES } from './layout.js';

/** The LLT of section 4.2: the blocks that the running transaction has logged lately. */
export class LookupTable {
  /** The sets that hold anything, each with its least recently used block first. */
  private readonly sets = new Map<number, Address[]>();

  constructor(
    private readonly setCount: number,
    private readonly ways: number,
  ) {}

  /** Afterwards the block is in the table, whatever the outcome. */
  lookUp(block: Address): 'hit' | 'miss' | 'replaced' {
    const index = (block / BLOCK_BYTES) % this.setCount;
    const set = this.sets.get(index) ?? [];
    this.sets.set(index, set);
    const way = set.indexOf(block);
    set.push(block);
    if (way < 0 && set.length <= this.ways) return 'miss';
    set.splice(Math.max(way, 0), 1);
    return way < 0 ? 'replaced' : 'hit';
  }

  clear(): void {
    this.sets.clear();
  }
}
