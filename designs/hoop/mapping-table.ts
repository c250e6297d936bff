import {
  type Address,
  LINE_BYTES,
  type Line,
  lineOf,
  offsetInLine,
  WORD_BYTES,
} from '../../machine/bytes.js';
import { WORDS_PER_SLICE } from './layout.js';

/** The paper's entry is two addresses. */
export const ENTRY_BYTES = 16;

/** Where a word is in the out-of-place region, or 0. */
export type Place = number;

export function placeOf(slice: number, index: number): Place {
  return slice * WORDS_PER_SLICE + index;
}

export function sliceIn(place: Place): number {
  return Math.floor(place / WORDS_PER_SLICE);
}

/** From home lines to the newest versions of their words, which may each be in another slice (section III-C). */
export class MappingTable {
  private readonly entries = new Map<Line, Place[]>();

  constructor(private readonly capacity: number) {}

  get load(): number {
    return this.entries.size / this.capacity;
  }

  hasRoomFor(address: Address): boolean {
    return this.entries.size < this.capacity || this.entries.has(lineOf(address));
  }

  placesOf(line: Line): readonly Place[] | undefined {
    return this.entries.get(line);
  }

  map(address: Address, place: Place): void {
    const places = this.entries.get(lineOf(address)) ?? new Array(LINE_BYTES / WORD_BYTES).fill(0);
    places[offsetInLine(address) / WORD_BYTES] = place;
    this.entries.set(lineOf(address), places);
  }

  /** Returns false if the word has a newer version, whose mapping must stay. */
  unmap(address: Address, place: Place): boolean {
    const places = this.entries.get(lineOf(address));
    const index = offsetInLine(address) / WORD_BYTES;
    if (places?.[index] !== place) return false;
    places[index] = 0;
    if (places.every((other) => other === 0)) this.drop(lineOf(address));
    return true;
  }

  drop(line: Line): void {
    this.entries.delete(line);
  }
}
