import type { Line } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { CoreHost } from '../../machine/unit.js';
import type { BloomFilter } from '../kit/bloom-filter.js';
import type { LineWriter } from './line-writer.js';

export interface Footprint {
  /** Counts this core's transactions. Its id is this, modulo the number of ids. */
  readonly number: number;
  /** The lines that it has read or written (section III-C3). */
  readonly signature: BloomFilter;
  /** The private lines that have its id and the lazy bit. All are dirty. */
  readonly lazyLines: Set<Line>;
}

/** The committed transactions whose lazy lines are not durable yet, and which keep their ids (section III-C). */
export class LazyTransactions {
  /** Oldest first. */
  private readonly kept: Footprint[] = [];
  private forcedUpTo = 0;
  private isForcing = false;

  constructor(
    private readonly host: CoreHost,
    private readonly writer: LineWriter,
  ) {}

  keep(footprint: Footprint): void {
    this.kept.push(footprint);
  }

  ownerOf(line: Line): Footprint | undefined {
    return this.kept.find(({ lazyLines }) => lazyLines.has(line));
  }

  /** The newest whose lazy lines may have to be recomputed from this line. */
  dependentOn(line: Line): Footprint | undefined {
    return this.kept.findLast(({ signature }) => signature.mayHave(line));
  }

  newestUpTo(number: number): Footprint | undefined {
    return this.kept.findLast((footprint) => footprint.number <= number);
  }

  /** Starts to persist the lazy lines of a transaction and of all before it. Returns whether there was none to wait for. */
  force(footprint: Footprint | undefined, probe: string): boolean {
    if (footprint === undefined) return true;
    if (footprint.number > this.forcedUpTo) this.host.tally.probe(probe);
    this.forcedUpTo = Math.max(this.forcedUpTo, footprint.number);
    if (!this.isForcing) this.host.start(this.persistForced());
    this.isForcing = true;
    return false;
  }

  private *persistForced(): Program<void> {
    const { kept, writer } = this;
    const isForced = ({ number }: Footprint): boolean => number <= this.forcedUpTo;
    for (let forced = kept.filter(isForced); forced.length > 0; forced = kept.filter(isForced)) {
      for (const { lazyLines } of forced)
        yield* writer.persistAll([...lazyLines], lazyLines, 'lazyLinesWritten');
      // Also for those that were evicted earlier, and may still be on their way.
      yield* this.host.until(() => writer.isIdle);
      kept.splice(0, forced.length);
    }
    this.isForcing = false;
  }
}
