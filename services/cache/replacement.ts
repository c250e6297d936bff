import type { Line } from '../../machine/bytes.js';
import { type CacheArray, NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { IntMap } from '../../machine/int-map.js';
import { removeAt } from '../../machine/lists.js';
import type { SliceUnit } from '../../machine/unit.js';
import type { MemorySide } from './memory-side.js';

/** What replacement needs of the directory. */
export interface Eviction {
  readonly array: CacheArray;
  setOf(line: Line): number;
  isBusy(line: Line): boolean;
  /** The line may take a while to leave, since L1s have to give it up. */
  evict(slot: Slot): void;
  wayFreed(line: Line, slot: Slot): void;
}

interface Claim {
  readonly line: Line;
  /** 0 if the line is present, and its set only has to stop overflowing. */
  readonly ways: 0 | 1;
  /** The line that is being evicted on its behalf, or 0. */
  victim: Line;
}

/** Finds ways for missing lines, first come first served, so that none starves in a contended set. */
export class Replacement {
  private readonly claims: Claim[] = [];
  /** Victims whose eviction has not had its turn yet. */
  private readonly leaving = new IntMap<true>();

  constructor(
    private readonly directory: Eviction,
    private readonly memory: MemorySide,
    private readonly unit: SliceUnit | undefined,
  ) {}

  askForWay(line: Line): void {
    this.claims.push({ line, ways: 1, victim: 0 });
  }

  refit(line: Line): void {
    this.claims.push({ line, ways: 0, victim: 0 });
  }

  /** Evicts a line, unless that is under way. */
  evict(slot: Slot): void {
    const line = this.directory.array.lines[slot];
    if (this.leaving.has(line)) return;
    this.leaving.set(line, true);
    this.directory.evict(slot);
  }

  isLeaving(line: Line): boolean {
    return this.leaving.has(line);
  }

  left(line: Line): void {
    this.leaving.delete(line);
  }

  /** Called after each message, which may have freed a way or made an eviction possible. */
  proceed(): void {
    for (let i = 0; i < this.claims.length; i++) if (this.serve(this.claims[i])) removeAt(this.claims, i--);
  }

  freeWay(set: number): Slot {
    return this.hasSpareWays(set, 1) ? this.directory.array.freeWay(set) : NO_SLOT;
  }

  private hasSpareWays(set: number, wanted: number): boolean {
    const { array } = this.directory;
    if (this.unit?.extraWays === undefined) return wanted === 0 || array.freeWay(set) !== NO_SLOT;
    let spare = array.ways;
    for (const line of array.lines.subarray(set * array.ways, (set + 1) * array.ways))
      if (line !== 0) spare -= 1 + this.unit.extraWays(line);
    return spare >= wanted;
  }

  private serve(claim: Claim): boolean {
    const { directory } = this;
    const set = directory.setOf(claim.line);
    while (!this.hasSpareWays(set, claim.ways)) {
      if (this.leaving.has(claim.victim) || !this.evictFor(claim, set)) return false;
    }
    if (claim.ways > 0) directory.wayFreed(claim.line, directory.array.freeWay(set));
    return true;
  }

  private evictFor(claim: Claim, set: number): boolean {
    if (this.memory.isBackedUp || this.unit?.isBackedUp?.()) return false;
    let slot = this.unit?.pins ? this.victimAmong(set, (line) => !this.unit?.pins?.(line)) : NO_SLOT;
    if (slot === NO_SLOT) slot = this.victimAmong(set, anyLine);
    if (slot === NO_SLOT) return false;
    claim.victim = this.directory.array.lines[slot];
    this.evict(slot);
    return true;
  }

  private victimAmong(set: number, isEligible: (line: Line) => boolean): Slot {
    const { directory, leaving } = this;
    const { array } = directory;
    const idle = array.leastRecentlyUsed(
      set,
      (line) => line !== 0 && isEligible(line) && !directory.isBusy(line),
    );
    if (idle !== NO_SLOT) return idle;
    return array.leastRecentlyUsed(set, (line) => line !== 0 && isEligible(line) && !leaving.has(line));
  }
}

function anyLine(): boolean {
  return true;
}
