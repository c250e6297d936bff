import type { Media } from './media.js';

/** The tags of the blocks that a bank read last, so that a block's other lines need no second read. */
export class ReadBuffer {
  /** The cycle in which each block arrives from the media. Least recently used first. */
  private readonly arrivals = new Map<number, number>();

  constructor(
    private readonly capacity: number,
    private readonly media: Media,
  ) {}

  /** Returns the cycle from which the block can be read. */
  fetch(block: number, now: number): number {
    const { arrivals } = this;
    const arrival = arrivals.get(block) ?? this.media.read(block, now);
    arrivals.delete(block);
    arrivals.set(block, arrival);
    if (arrivals.size > this.capacity) arrivals.delete(arrivals.keys().next().value as number);
    return Math.max(now, arrival);
  }
}
