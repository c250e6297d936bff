import { setWordAt, WORD_BYTES, wordAt } from './bytes.js';
import { SparseBytes } from './sparse-bytes.js';

/** Hears of each change, just before it is made. The bytes are the writer's, and valid only during the call. */
export type RegionListener = (region: string, offset: number, bytes: Uint8Array) => void;

/** Named bytes of one actor that survive a power loss. Nothing else does. */
export class Region {
  private readonly word = new Uint8Array(WORD_BYTES);

  constructor(
    readonly name: string,
    readonly contents: SparseBytes,
    private readonly owner: Regions,
  ) {}

  read(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.contents.read(offset, bytes);
    return bytes;
  }

  write(offset: number, bytes: Uint8Array): void {
    this.owner.listener?.(this.name, offset, bytes);
    this.contents.write(offset, bytes);
  }

  readWord(offset: number): number {
    this.contents.read(offset, this.word);
    return wordAt(this.word, 0);
  }

  writeWord(offset: number, value: number): void {
    setWordAt(this.word, 0, value);
    this.write(offset, this.word);
  }
}

/** All persistent regions of one actor. */
export class Regions {
  listener: RegionListener | undefined;
  private readonly regions = new Map<string, Region>();

  /** A region that has never been written is all zeros. */
  open(name: string): Region {
    const region = this.regions.get(name) ?? new Region(name, new SparseBytes(), this);
    this.regions.set(name, region);
    return region;
  }

  all(): Iterable<Region> {
    return this.regions.values();
  }

  /** What a power loss at this moment would leave. The original can go on changing. */
  fork(): Regions {
    const fork = new Regions();
    for (const { name, contents } of this.all())
      fork.regions.set(name, new Region(name, contents.fork(), fork));
    return fork;
  }
}

/** The regions of a whole machine, by actor. */
export type Image = readonly Regions[];

/** The region in which a controller keeps its queue, as SavedLines. */
export const WRITE_QUEUE_REGION = 'write-queue';

/** The region in which a bank keeps its lines, at `AddressMap.numberInBank`. */
export const MEDIA_REGION = 'media';
