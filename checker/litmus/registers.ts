import type { Dialect } from './header.js';
import type { Register } from './test.js';
import { type Bits, signExtend, zeroExtend } from './values.js';

const WIDTHS: readonly Bits[] = [64, 32, 16, 8, 8];
const HIGH_BYTE = 4;

/** The names of each general register, in the order of `WIDTHS`. */
const NAMES: readonly (readonly string[])[] = [
  ...['a', 'b', 'c', 'd'].map((x) => [`r${x}x`, `e${x}x`, `${x}x`, `${x}l`, `${x}h`]),
  ...['si', 'di', 'bp', 'sp'].map((x) => [`r${x}`, `e${x}`, x, `${x}l`]),
  ...[8, 9, 10, 11, 12, 13, 14, 15].map((n) => [`r${n}`, `r${n}d`, `r${n}w`, `r${n}b`]),
];

export const REGISTER_COUNT = NAMES.length;
export const ACCUMULATOR: Register = { kind: 'register', index: 0, bits: 64, high: false };

export function registerNamed(name: string): Register | undefined {
  const lowerCase = name.toLowerCase();
  const index = NAMES.findIndex((names) => names.includes(lowerCase));
  if (index < 0) return undefined;
  const column = NAMES[index].indexOf(lowerCase);
  return { kind: 'register', index, bits: WIDTHS[column], high: column === HIGH_BYTE };
}

/** The name in the letter case that herd prints. */
export function nameOfRegister({ index, bits, high }: Register, dialect: Dialect): string {
  const name = NAMES[index][high ? HIGH_BYTE : WIDTHS.indexOf(bits)];
  return dialect === 'X86' ? name.toUpperCase() : name;
}

export function readRegister(registers: readonly number[], { index, high }: Register, bits: Bits): number {
  return signExtend(high ? registers[index] >> 8 : registers[index], bits);
}

/** A write of 32 bits clears the upper half. A narrower one leaves the other bits as they are. */
export function writeRegister(registers: number[], register: Register, bits: Bits, value: number): void {
  const part = zeroExtend(value, bits);
  if (bits >= 32) registers[register.index] = part;
  else {
    const oldPart = zeroExtend(readRegister(registers, register, bits), bits);
    registers[register.index] += (part - oldPart) * (register.high ? 256 : 1);
  }
}

export function isSameRegister(a: Register, b: Register): boolean {
  return a.index === b.index && a.high === b.high;
}
