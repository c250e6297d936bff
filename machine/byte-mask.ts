/** A mask has one bit for each byte of a line. Where a mask may be null, null means the whole line. */
import { LINE_BYTES } from './bytes.js';

export const MASK_BYTES = LINE_BYTES / 8;

/** Some or all bytes of a line. */
export interface MaskedBytes {
  data: Uint8Array;
  mask: Uint8Array | null;
}

export function hasByte(mask: Uint8Array | null, offset: number): boolean {
  return mask === null || (mask[offset >> 3] & (1 << (offset & 7))) !== 0;
}

export function addRange(mask: Uint8Array, offset: number, length: number): Uint8Array {
  for (let i = offset; i < offset + length; i++) mask[i >> 3] |= 1 << (i & 7);
  return mask;
}

export function nullIfFull(mask: Uint8Array): Uint8Array | null {
  for (let i = 0; i < MASK_BYTES; i++) if (mask[i] !== 0xff) return mask;
  return null;
}

/** Puts the bytes that `mask` selects over those of a whole line. */
export function overlay(line: Uint8Array, data: Uint8Array, mask: Uint8Array | null): Uint8Array {
  for (let i = 0; i < LINE_BYTES; i++) if (hasByte(mask, i)) line[i] = data[i];
  return line;
}

/** What two writes to one line amount to. Neither is changed. */
export function combine(older: MaskedBytes | null, data: Uint8Array, mask: Uint8Array | null): MaskedBytes {
  if (older === null || mask === null) return { data, mask };
  const both = older.mask && nullIfFull(older.mask.map((bits, i) => bits | mask[i]));
  return { data: overlay(older.data.slice(), data, mask), mask: both };
}
