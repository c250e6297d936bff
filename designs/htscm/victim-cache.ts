import { copyOf, type Line } from '../../machine/bytes.js';
import type { Counting } from '../../machine/tally.js';

interface Victim {
  readonly data: Uint8Array;
  /** A bit for each wrap that was open at its eviction, and so may have written it, and has not retired. */
  dependencies: bigint;
}

/** Evicted lines whose homes may be out of date. It is volatile, and never writes a line anywhere. */
export class VictimCache {
  private readonly victims = new Map<Line, Victim>();
  private open = 0n;
  private peak = 0;

  constructor(private readonly tally: Counting) {}

  /** A hit leaves the entry in place: the caches take their copy for clean, and may drop it. */
  read(line: Line): Uint8Array | undefined {
    return this.victims.get(line)?.data;
  }

  /** With no wrap open, every store in these bytes is at its home already. */
  put(line: Line, data: Uint8Array): void {
    const { victims, tally } = this;
    tally.count('victimWrites');
    if (this.open === 0n) return void victims.delete(line);
    if (victims.has(line)) tally.probe('victim-replaced');
    victims.set(line, { data: copyOf(data), dependencies: this.open });
    if (victims.size <= this.peak) return;
    this.peak++;
    tally.count('victimPeakLines');
  }

  opened(wrap: number): void {
    this.open |= 1n << BigInt(wrap);
  }

  /** Later evictions do not depend on it. */
  leaveOpenSet(wrap: number): void {
    this.open &= ~(1n << BigInt(wrap));
  }

  /** It has retired or aborted. */
  ended(wrap: number): void {
    const others = ~(1n << BigInt(wrap));
    this.leaveOpenSet(wrap);
    for (const [line, victim] of this.victims) {
      victim.dependencies &= others;
      if (victim.dependencies !== 0n) continue;
      this.victims.delete(line);
      this.tally.probe('victim-dropped');
    }
  }
}
