import type { Line } from '../../machine/bytes.js';

/** The paper names no hash functions. These two multiply, and keep the top bits. */
const MULTIPLIERS = [0x9e3779b1, 0x85ebca6b];

/** A Bloom filter of the lines that a transaction has read or written (section III-C3). */
export class Signature {
  private readonly words: number[];

  constructor(private readonly bits: number) {
    this.words = new Array<number>(Math.ceil(bits / 32)).fill(0);
  }

  private bitOf(line: Line, multiplier: number): number {
    return Math.floor(((Math.imul(line, multiplier) >>> 0) / 2 ** 32) * this.bits);
  }

  add(line: Line): void {
    for (const multiplier of MULTIPLIERS) {
      const bit = this.bitOf(line, multiplier);
      this.words[bit >> 5] |= 1 << (bit & 31);
    }
  }

  mayHold(line: Line): boolean {
    return MULTIPLIERS.every((multiplier) => {
      const bit = this.bitOf(line, multiplier);
      return (this.words[bit >> 5] & (1 << (bit & 31))) !== 0;
    });
  }
}
