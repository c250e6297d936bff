import { LINE_BYTES, type Line } from './bytes.js';

/** A way of a set. The bytes of its line start at `slot * LINE_BYTES`. */
export type Slot = number;
export const NO_SLOT: Slot = -1;

/** The tags, states and bytes of a set-associative cache with LRU replacement. Line 0 marks an empty way. */
export class CacheArray {
  readonly lines: Int32Array;
  readonly states: Uint8Array;
  readonly bytes: Uint8Array;
  private readonly lastUse: Float64Array;
  private uses = 0;

  constructor(
    readonly sets: number,
    readonly ways: number,
  ) {
    this.lines = new Int32Array(sets * ways);
    this.states = new Uint8Array(sets * ways);
    this.lastUse = new Float64Array(sets * ways);
    this.bytes = new Uint8Array(sets * ways * LINE_BYTES);
  }

  find(set: number, line: Line): Slot {
    const end = (set + 1) * this.ways;
    for (let slot = set * this.ways; slot < end; slot++) if (this.lines[slot] === line) return slot;
    return NO_SLOT;
  }

  freeWay(set: number): Slot {
    return this.find(set, 0);
  }

  leastRecentlyUsed(set: number, eligible?: (line: Line) => boolean): Slot {
    let oldest = NO_SLOT;
    for (let slot = set * this.ways; slot < (set + 1) * this.ways; slot++) {
      const older = oldest === NO_SLOT || this.lastUse[slot] < this.lastUse[oldest];
      if (older && (eligible === undefined || eligible(this.lines[slot]))) oldest = slot;
    }
    return oldest;
  }

  touch(slot: Slot): void {
    this.lastUse[slot] = ++this.uses;
  }

  claim(slot: Slot, line: Line): void {
    this.lines[slot] = line;
    this.touch(slot);
  }

  release(slot: Slot): void {
    this.lines[slot] = 0;
  }

  copyOut(slot: Slot): Uint8Array {
    return this.bytes.slice(slot * LINE_BYTES, (slot + 1) * LINE_BYTES);
  }

  copyIn(slot: Slot, data: Uint8Array): void {
    this.bytes.set(data, slot * LINE_BYTES);
  }
}
