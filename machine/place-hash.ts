const MIN_WINDOW = 64;
const GOLDEN = 0x9e3779b1;

/**
 * Deals numbers out to places, as address hashing deals lines out to a cache's sets or a device's partitions. Neighbours
 * take the places in turn, and each window of them starts at a place of its own. With a plain remainder, all that starts
 * at a round address, such as each thread's log, would meet in one place, and a design would be slow for no fault of its own.
 */
export class PlaceHash {
  private readonly window: number;

  constructor(private readonly places: number) {
    this.window = places * Math.ceil(MIN_WINDOW / places);
  }

  placeOf(number: number): number {
    const mixed = Math.imul((number / this.window) | 0, GOLDEN);
    return (number + (Math.imul(mixed ^ (mixed >>> 16), GOLDEN) >>> 12)) % this.places;
  }
}
