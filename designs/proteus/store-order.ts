import { type Address, LINE_BYTES, type Line } from '../../machine/bytes.js';
import { BLOCK_BYTES } from './layout.js';

interface Span {
  readonly start: Address;
  readonly end: Address;
}

function overlaps({ start, end }: Span, block: Address): boolean {
  return start < block + BLOCK_BYTES && end > block;
}

/** The addresses in the store buffer, which the LogQ searches. Stores are numbered in program order, from 0. */
export class StoreOrder {
  private readonly buffered: Span[] = [];
  /** Also the number of the oldest one in the buffer. */
  performed = 0;

  get issued(): number {
    return this.performed + this.buffered.length;
  }

  issue(line: Line, offset: number, length: number): void {
    const start = line * LINE_BYTES + offset;
    this.buffered.push({ start, end: start + length });
  }

  /** A locked instruction finds the buffer empty, and has no number. */
  perform(): void {
    if (this.buffered.shift()) this.performed++;
  }

  oldestTouches(block: Address): boolean {
    return this.buffered.length > 0 && overlaps(this.buffered[0], block);
  }

  /** How many stores will have been performed once none of those now buffered is left for this block. */
  performedWhenPast(block: Address): number {
    return this.performed + 1 + this.buffered.findLastIndex((span) => overlaps(span, block));
  }
}
