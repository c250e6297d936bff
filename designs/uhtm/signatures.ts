import type { Line } from '../../machine/bytes.js';
import type { ActorId } from '../../machine/topology.js';
import type { Access } from '../../machine/unit.js';
import { BloomFilter } from '../kit/bloom-filter.js';

const HASHES = 2;

/** One slice's part of a transaction's read and write signatures. */
export class Signatures {
  /** Its transaction is committing or rolling back. */
  isEnding = false;
  private readonly filters: Record<Access, BloomFilter> | undefined;
  /** These decide only if there are no filters. Otherwise they tell false conflicts from true ones, for a counter. */
  private readonly exact = { read: new Set<Line>(), write: new Set<Line>() };

  constructor(
    readonly core: ActorId,
    readonly id: number,
    bits: number | undefined,
  ) {
    this.filters =
      bits === undefined
        ? undefined
        : { read: new BloomFilter(bits, HASHES), write: new BloomFilter(bits, HASHES) };
  }

  add(line: Line, access: Access): void {
    this.filters?.[access].add(line);
    this.exact[access].add(line);
  }

  conflictsWith(line: Line, access: Access): boolean {
    if (this.filters === undefined) return this.reallyConflictsWith(line, access);
    return this.filters.write.mayHave(line) || (access === 'write' && this.filters.read.mayHave(line));
  }

  reallyConflictsWith(line: Line, access: Access): boolean {
    return this.exact.write.has(line) || (access === 'write' && this.exact.read.has(line));
  }
}
