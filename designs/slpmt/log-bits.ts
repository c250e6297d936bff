import type { Line } from '../../machine/bytes.js';

const HALVES = [0x0f, 0xf0];

/**
 * Which words of each private line the running transaction has logged (section III-B1). The machine has one private cache,
 * which stands for the paper's L2. Of its lines, those that the transaction used last count as being in the L1 too.
 */
export class LogBits {
  /** A bit for each word. */
  private readonly bits = new Map<Line, number>();
  /** Least recently used first. */
  private readonly inL1 = new Set<Line>();

  constructor(private readonly l1Lines: number) {}

  of(line: Line): number {
    return this.bits.get(line) ?? 0;
  }

  add(line: Line, bits: number): void {
    this.bits.set(line, this.of(line) | bits);
  }

  use(line: Line): void {
    const { inL1 } = this;
    inL1.delete(line);
    inL1.add(line);
    if (inL1.size > this.l1Lines) this.moveToL2(inL1.values().next().value as Line);
  }

  /** The L2 has one bit for four words, which is set only if all of theirs are. */
  private moveToL2(line: Line): void {
    this.inL1.delete(line);
    const bits = this.of(line);
    if (bits !== 0)
      this.bits.set(
        line,
        HALVES.reduce((kept, half) => ((bits & half) === half ? kept | half : kept), 0),
      );
  }

  forget(line: Line): void {
    this.bits.delete(line);
    this.inL1.delete(line);
  }

  clear(): void {
    this.bits.clear();
    this.inL1.clear();
  }
}
