import type { Arithmetic, Flags, FlagTest } from './test.js';
import type { Bits } from './values.js';

export const CLEAR_FLAGS: Flags = { zero: false, sign: false, carry: false, overflow: false };

const less: FlagTest = ({ sign, overflow }) => sign !== overflow;

/** The suffixes for which a test holds, and those for its opposite. `lt` and `gt` are herd's spellings. */
const CONDITION_CODES: readonly (readonly [string[], string[], FlagTest])[] = [
  [['e', 'z'], ['ne', 'nz'], ({ zero }) => zero],
  [['s'], ['ns'], ({ sign }) => sign],
  [['o'], ['no'], ({ overflow }) => overflow],
  [['b', 'c', 'nae'], ['nb', 'nc', 'ae'], ({ carry }) => carry],
  [['be', 'na'], ['nbe', 'a'], ({ carry, zero }) => carry || zero],
  [['l', 'lt', 'nge'], ['nl', 'ge'], less],
  [['le', 'ng'], ['nle', 'g', 'gt'], (flags) => less(flags) || flags.zero],
];

/** The test that a suffix of `j`, `set` or `cmov` stands for. */
export function conditionCode(suffix: string): FlagTest | undefined {
  for (const [plain, negated, test] of CONDITION_CODES) {
    if (plain.includes(suffix)) return test;
    if (negated.includes(suffix)) return (flags) => !test(flags);
  }
  return undefined;
}

function exactly(operator: Arithmetic, left: bigint, right: bigint): bigint {
  switch (operator) {
    case 'add':
    case 'inc':
      return left + right;
    case 'sub':
    case 'dec':
      return left - right;
    case 'and':
      return left & right;
    case 'or':
      return left | right;
    case 'xor':
      return left ^ right;
  }
}

/** Takes and gives signed values. A flag of overflow or carry says that the exact result did not fit. */
export function calculate(
  operator: Arithmetic,
  left: number,
  right: number,
  bits: Bits,
  before: Flags,
): { value: number; flags: Flags } {
  const signed = exactly(operator, BigInt(left), BigInt(right));
  const unsigned = exactly(operator, BigInt.asUintN(bits, BigInt(left)), BigInt.asUintN(bits, BigInt(right)));
  const result = BigInt.asIntN(bits, signed);
  const keepsCarry = operator === 'inc' || operator === 'dec';
  const carry = keepsCarry ? before.carry : unsigned !== BigInt.asUintN(bits, unsigned);
  const flags = { zero: result === 0n, sign: result < 0n, carry, overflow: signed !== result };
  return { value: Number(result), flags };
}
