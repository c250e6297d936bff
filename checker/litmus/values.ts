export type Bits = 8 | 16 | 32 | 64;

export interface IntegerType {
  readonly bits: Bits;
  readonly signed: boolean;
}

/**
 * A test sees made-up addresses, so a final state does not depend on where the test ran. They fit a 32-bit
 * register, and lie so far apart that an offset from one location does not reach the next.
 */
const FIRST_POINTER = 0x6b1d_0000;
const POINTER_STRIDE = 0x1000;

export function pointerTo(location: number): number {
  return FIRST_POINTER + location * POINTER_STRIDE;
}

/** Which of `count` locations a value points at, if any. */
export function pointee(value: number, count: number): number | undefined {
  const location = (value - FIRST_POINTER) / POINTER_STRIDE;
  return Number.isInteger(location) && location >= 0 && location < count ? location : undefined;
}

export function signExtend(value: number, bits: Bits): number {
  return bits === 64 ? value : (value << (32 - bits)) >> (32 - bits);
}

/** A whole word stays signed, since no safe integer holds the unsigned reading of a negative one. */
export function zeroExtend(value: number, bits: Bits): number {
  return bits === 64 ? value : (value << (32 - bits)) >>> (32 - bits);
}

export function convert(value: number, { bits, signed }: IntegerType): number {
  return signed ? signExtend(value, bits) : zeroExtend(value, bits);
}

/** Whether the value survives in so many bits, read as signed or as unsigned. */
export function fits(value: number, bits: Bits): boolean {
  return signExtend(value, bits) === value || zeroExtend(value, bits) === value;
}
