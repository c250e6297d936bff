import { ProgramError } from './errors.js';
import { zeroedBytes } from './slab.js';

export const LINE_BYTES = 64;
export const WORD_BYTES = 8;

/** A byte address. */
export type Address = number;
/** A byte address divided by the size of a line. */
export type Line = number;

export function lineOf(address: Address): Line {
  return Math.floor(address / LINE_BYTES);
}

export function offsetInLine(address: Address): number {
  return address & (LINE_BYTES - 1);
}

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

/** Cuts a range at each address that is a multiple of `unit`. Gives each piece's bounds within the range. */
export function* piecesOf(
  address: Address,
  length: number,
  unit: number,
): Generator<[from: number, to: number]> {
  for (let from = 0, to = 0; from < length; from = to) {
    to = Math.min(length, from + unit - ((address + from) % unit));
    yield [from, to];
  }
}

export function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

function setInt32At(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

/** Eight little-endian bytes in two's complement, or NaN if a safe integer cannot hold them. */
export function wordOrNaN(bytes: Uint8Array, at: number): number {
  const low = int32At(bytes, at);
  const high = int32At(bytes, at + 4);
  // Most words are small. The product below would make a float of them, and of every field that they reach.
  if (high === low >> 31) return low;
  const value = high * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(value) ? value : Number.NaN;
}

export function wordAt(bytes: Uint8Array, at: number): number {
  const value = wordOrNaN(bytes, at);
  if (Number.isNaN(value)) {
    throw new ProgramError('read a word that a safe integer cannot hold; read it as bytes instead');
  }
  return value;
}

export function setWordAt(bytes: Uint8Array, at: number, value: number): void {
  if (!Number.isSafeInteger(value)) throw new ProgramError(`a word must be a safe integer, not ${value}`);
  setInt32At(bytes, at, value | 0);
  setInt32At(bytes, at + 4, (value | 0) === value ? value >> 31 : Math.floor(value / 2 ** 32));
}

export function bytesOfWords(...words: number[]): Uint8Array {
  const bytes = zeroedBytes(words.length * WORD_BYTES);
  for (let i = 0; i < words.length; i++) setWordAt(bytes, i * WORD_BYTES, words[i]);
  return bytes;
}

/** A loop is fastest for a few words, and for part of a line: a view of so short an array moves it out of V8's heap. */
export function copyBytes(
  from: Uint8Array,
  fromAt: number,
  to: Uint8Array,
  toAt: number,
  length: number,
): void {
  if (length > 16 && (length === from.length || from.length > LINE_BYTES))
    copyInBulk(from, fromAt, to, toAt, length);
  else for (let i = 0; i < length; i++) to[toAt + i] = from[fromAt + i];
}

function copyInBulk(from: Uint8Array, fromAt: number, to: Uint8Array, toAt: number, length: number): void {
  to.set(length === from.length ? from : from.subarray(fromAt, fromAt + length), toAt);
}

export function copyOf(from: Uint8Array, fromAt = 0, length = from.length - fromAt): Uint8Array {
  const copy = zeroedBytes(length);
  copyBytes(from, fromAt, copy, 0, length);
  return copy;
}
