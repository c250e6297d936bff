import type { Description } from '../../machine/description.js';
import { PlaceHash } from '../../machine/place-hash.js';
import { Wear } from './wear.js';

/** Reading or writing: how long one block takes, and how closely blocks may follow each other. */
class Direction {
  private nextTurnAt = 0;

  constructor(
    readonly latencyCycles: number,
    private readonly cyclesPerBlock: number,
  ) {}

  /** The first cycle from `earliest` in which the bandwidth lets another block start. */
  takeTurn(earliest: number): number {
    const start = Math.max(earliest, this.nextTurnAt);
    this.nextTurnAt = start + this.cyclesPerBlock;
    return Math.floor(start);
  }
}

/**
 * The timing and the wear of a bank's media. An access is booked when it is asked for, and ends when both its
 * partition and the bandwidth of its direction have served it. Methods return that cycle.
 */
export class Media {
  readonly counters = { mediaReadBytes: 0, mediaWriteBytes: 0, nvmBusyCycles: 0 };
  readonly wear = new Wear();
  private readonly blockBytes: number;
  private readonly reading: Direction;
  private readonly writing: Direction;
  private readonly partitions: PlaceHash;
  private readonly partitionFreeAt: number[];

  constructor(description: Description) {
    this.blockBytes = description['nvm.blockSize'];
    const cyclesAt = (bandwidth: number): number => (this.blockBytes / bandwidth) * description.clock;
    this.reading = new Direction(description['nvm.readLatency'], cyclesAt(description['nvm.readBandwidth']));
    this.writing = new Direction(
      description['nvm.writeLatency'],
      cyclesAt(description['nvm.writeBandwidth']),
    );
    this.partitions = new PlaceHash(description['nvm.partitions']);
    this.partitionFreeAt = new Array(description['nvm.partitions']).fill(0);
  }

  read(block: number, earliest: number): number {
    this.counters.mediaReadBytes += this.blockBytes;
    return this.book(this.reading, block, earliest);
  }

  write(block: number, earliest: number): number {
    this.counters.mediaWriteBytes += this.blockBytes;
    this.wear.count(block);
    return this.book(this.writing, block, earliest);
  }

  readModifyWrite(block: number, earliest: number): number {
    const readAt = this.read(block, earliest);
    // Booking the write from `readAt` would leave the bandwidth idle, since turns are given out in order.
    return Math.max(this.write(block, earliest), readAt + this.writing.latencyCycles);
  }

  private book(direction: Direction, block: number, earliest: number): number {
    const { latencyCycles } = direction;
    const partition = this.partitions.placeOf(block);
    const start = Math.max(earliest, this.partitionFreeAt[partition]);
    this.partitionFreeAt[partition] = start + latencyCycles;
    this.counters.nvmBusyCycles += latencyCycles;
    return Math.max(start, direction.takeTurn(earliest)) + latencyCycles;
  }
}
