import type { Line } from './bytes.js';
import { recycleLine, takeLine } from './line-pool.js';
import { lastingArray, lastingBytes } from './slab.js';

/** A way of a set. */
export type Slot = number;
export const NO_SLOT: Slot = -1;

/**
 * The tags, states and bytes of a set-associative cache with LRU replacement. Line 0 marks an empty way.
 * A way keeps the buffer in which its bytes arrived, so a fill copies nothing.
 */
export class CacheArray {
  readonly lines: Int32Array;
  readonly states: Uint8Array;
  private readonly buffers: (Uint8Array | undefined)[];
  private readonly lastUse: Float64Array;
  private uses = 0;
  /** One message asks for the same line several times. */
  private lastFound: Slot = 0;

  constructor(
    readonly sets: number,
    readonly ways: number,
    private readonly setOf: (line: Line) => number,
  ) {
    this.lines = lastingArray<Int32Array>(Int32Array, sets * ways);
    this.states = lastingBytes(sets * ways);
    this.lastUse = lastingArray<Float64Array>(Float64Array, sets * ways);
    this.buffers = new Array(sets * ways);
  }

  find(line: Line): Slot {
    return this.lines[this.lastFound] === line ? this.lastFound : this.search(this.setOf(line), line);
  }

  private search(set: number, line: Line): Slot {
    const { lines, ways } = this;
    for (let slot = set * ways, end = slot + ways; slot < end; slot++) {
      if (lines[slot] !== line) continue;
      this.lastFound = slot;
      return slot;
    }
    return NO_SLOT;
  }

  freeWay(set: number): Slot {
    return this.search(set, 0);
  }

  leastRecentlyUsed(set: number, eligible?: (line: Line) => boolean): Slot {
    const { lastUse, ways } = this;
    let oldest = NO_SLOT;
    let oldestUse = Number.POSITIVE_INFINITY;
    for (let slot = set * ways, end = slot + ways; slot < end; slot++) {
      if (lastUse[slot] >= oldestUse || (eligible !== undefined && !eligible(this.lines[slot]))) continue;
      oldest = slot;
      oldestUse = lastUse[slot];
    }
    if (oldest !== NO_SLOT) this.lastFound = oldest;
    return oldest;
  }

  touch(slot: Slot): void {
    this.lastUse[slot] = ++this.uses;
  }

  claim(slot: Slot, line: Line): void {
    this.lines[slot] = line;
    this.lastFound = slot;
    this.touch(slot);
  }

  release(slot: Slot): void {
    this.lines[slot] = 0;
  }

  bytesAt(slot: Slot): Uint8Array {
    return this.buffers[slot] as Uint8Array;
  }

  copyOut(slot: Slot): Uint8Array {
    const data = takeLine();
    data.set(this.bytesAt(slot));
    return data;
  }

  /** The buffer is the cache's from now on. */
  store(slot: Slot, data: Uint8Array): void {
    const old = this.buffers[slot];
    if (old !== undefined) recycleLine(old);
    this.buffers[slot] = data;
  }
}
