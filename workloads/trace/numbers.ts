/** The numeric fields of a trace's line. Each function throws a BadLine for a field that it cannot read. */
import { BadLine, TRACE_PAGE_BYTES, type TraceAddress } from './request.js';

const HEX = /^(0x)?[\da-f]+$/i;
const PREFIXED = /^0x/i;
const DECIMAL = /^\d+$/;
const MAX_QUOTED = 60;

/** Shortened, and with control characters escaped, since the file may be anything. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}

export function isDecimal(field: string): boolean {
  return DECIMAL.test(field);
}

export function wholeNumber(field: string, noun: string): number {
  if (!isDecimal(field)) throw new BadLine(`the ${noun} ${quoted(field)} is not a whole number`);
  const value = Number(field);
  if (!Number.isSafeInteger(value)) throw new BadLine(`the ${noun} ${quoted(field)} is too large`);
  return value;
}

export function requireHex(field: string, noun: string): void {
  if (!HEX.test(field)) throw new BadLine(`the ${noun} ${quoted(field)} is not a hexadecimal number`);
}

/** Hexadecimal, with or without `0x`. */
export function hexAddress(field: string): TraceAddress {
  requireHex(field, 'address');
  return split(PREFIXED.test(field) ? field : `0x${field}`);
}

/** Decimal, or hexadecimal after `0x`. */
export function decimalAddress(field: string): TraceAddress {
  if (PREFIXED.test(field)) return hexAddress(field);
  if (isDecimal(field)) return split(field);
  throw new BadLine(`the address ${quoted(field)} is neither decimal nor hexadecimal with 0x`);
}

function split(literal: string): TraceAddress {
  const address = Number(literal);
  if (Number.isSafeInteger(address))
    return { page: Math.floor(address / TRACE_PAGE_BYTES), offset: address % TRACE_PAGE_BYTES };
  const wide = BigInt(literal);
  if (wide >= 2n ** 64n) throw new BadLine(`the address ${quoted(literal)} has more than 64 bits`);
  const pageBytes = BigInt(TRACE_PAGE_BYTES);
  return { page: Number(wide / pageBytes), offset: Number(wide % pageBytes) };
}
