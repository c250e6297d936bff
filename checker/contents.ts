import { copyBytes } from '../machine/bytes.js';
import { lastingBytes, zeroedBytes } from '../machine/slab.js';

/** In place of a byte that nothing has written. It is never compared. */
export const UNWRITTEN = -1;

export function storeBytesFor(length: number): number {
  return length + Math.ceil(length / 8);
}

/** An object's bytes. In the store they are followed by a bit for each, which says whether it has been written. */
export class Contents {
  constructor(
    readonly store: Uint8Array,
    readonly start: number,
    readonly length: number,
  ) {}

  static unwritten(length: number): Contents {
    return new Contents(lastingBytes(storeBytesFor(length)), 0, length);
  }

  at(offset: number): number {
    const { store, start } = this;
    return store[start + this.length + (offset >> 3)] & (1 << (offset & 7))
      ? store[start + offset]
      : UNWRITTEN;
  }

  values(from: number, to: number): Int16Array {
    return Int16Array.from({ length: to - from }, (_, i) => this.at(from + i));
  }

  /** The first offset in [from, to) that contradicts `bytes`, which stand for the object from `base` on; or `to`. */
  firstMismatch(bytes: Uint8Array, base: number, from: number, to: number): number {
    const { store, start } = this;
    let offset = from;
    while (offset < to && (store[start + offset] === bytes[offset - base] || this.at(offset) === UNWRITTEN))
      offset++;
    return offset;
  }

  write(offset: number, bytes: Uint8Array): void {
    const { store } = this;
    const bits = this.start + this.length;
    const end = offset + bytes.length;
    copyBytes(bytes, 0, store, this.start + offset, bytes.length);
    for (let at = offset; at < end; ) {
      const count = Math.min(8 - (at & 7), end - at);
      store[bits + (at >> 3)] |= ((1 << count) - 1) << (at & 7);
      at += count;
    }
  }

  clone(): Contents {
    const clone = Contents.unwritten(this.length);
    copyBytes(this.store, this.start, clone.store, 0, clone.store.length);
    return clone;
  }

  /** What `restore` needs in order to take back a write. It is whole words, so that no bit has to be shifted. */
  save(offset: number, length: number): Uint8Array {
    const from = offset & ~7;
    const count = Math.min(this.length, (offset + length + 7) & ~7) - from;
    const saved = zeroedBytes(storeBytesFor(count));
    copyBytes(this.store, this.start + from, saved, 0, count);
    copyBytes(this.store, this.start + this.length + (from >> 3), saved, count, saved.length - count);
    return saved;
  }

  restore(offset: number, saved: Uint8Array): void {
    const from = offset & ~7;
    const count = saved.length - Math.ceil(saved.length / 9);
    copyBytes(saved, 0, this.store, this.start + from, count);
    copyBytes(saved, count, this.store, this.start + this.length + (from >> 3), saved.length - count);
  }
}
