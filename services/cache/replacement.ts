import type { Line } from '../../machine/bytes.js';
import { type CacheArray, NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { IntMap } from '../../machine/int-map.js';
import { removeAt } from '../../machine/lists.js';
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
  ) {}

  askForWay(line: Line): void {
    this.claims.push({ line, victim: 0 });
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

  private serve(claim: Claim): boolean {
    const { directory } = this;
    const set = directory.setOf(claim.line);
    if (directory.array.freeWay(set) === NO_SLOT && !this.leaving.has(claim.victim))
      this.evictFor(claim, set);
    const slot = directory.array.freeWay(set);
    if (slot !== NO_SLOT) directory.wayFreed(claim.line, slot);
    return slot !== NO_SLOT;
  }

  private evictFor(claim: Claim, set: number): void {
    if (this.memory.isBackedUp) return;
    const { directory, leaving } = this;
    let slot = directory.array.leastRecentlyUsed(set, (line) => !directory.isBusy(line));
    if (slot === NO_SLOT) slot = directory.array.leastRecentlyUsed(set, (line) => !leaving.has(line));
    if (slot === NO_SLOT) return;
    claim.victim = directory.array.lines[slot];
    this.evict(slot);
  }
}
