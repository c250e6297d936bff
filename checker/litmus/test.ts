import type { Bits, IntegerType } from './values.js';

/** A general register, or the part of it that one name stands for. */
export interface Register {
  readonly kind: 'register';
  /** The same for every name of one register. */
  readonly index: number;
  readonly bits: Bits;
  /** Whether this is the second byte, as `ah` is. */
  readonly high: boolean;
}

export interface Immediate {
  readonly kind: 'immediate';
  readonly value: number;
}

/** The address is the displacement plus each register times its scale. A location's name adds its pointer. */
export interface Memory {
  readonly kind: 'memory';
  readonly displacement: number;
  readonly terms: readonly { readonly register: Register; readonly scale: number }[];
}

export type Place = Register | Memory;
export type Operand = Place | Immediate;

export interface Flags {
  readonly zero: boolean;
  readonly sign: boolean;
  readonly carry: boolean;
  readonly overflow: boolean;
}

export type FlagTest = (flags: Flags) => boolean;
export type Arithmetic = 'add' | 'sub' | 'inc' | 'dec' | 'and' | 'or' | 'xor';

/** An instruction that reads its target and writes it back. */
export type Update = { readonly target: Place; readonly locked: boolean } & (
  | { readonly kind: 'arithmetic'; readonly operator: Arithmetic; readonly source: Operand }
  | { readonly kind: 'xchg' | 'xadd' | 'cmpxchg'; readonly source: Register }
);

export type Operation =
  | Update
  | { readonly kind: 'mov' | 'cmp' | 'test'; readonly target: Place; readonly source: Operand }
  | { readonly kind: 'movnti'; readonly target: Memory; readonly source: Register }
  | { readonly kind: 'cmov'; readonly target: Register; readonly source: Place; readonly when: FlagTest }
  | { readonly kind: 'set'; readonly target: Place; readonly when: FlagTest }
  | { readonly kind: 'jump'; readonly label: string; readonly when: FlagTest }
  | { readonly kind: 'clflush' | 'clflushopt' | 'clwb'; readonly line: Memory }
  | { readonly kind: 'mfence' | 'sfence' | 'lfence' | 'nop' | 'ret' };

export interface Instruction {
  readonly operation: Operation;
  /** Undefined if nothing in the instruction gives a width. It then takes the width of its location. */
  readonly bits: Bits | undefined;
  readonly lineNumber: number;
}

/** A register of a thread or a location, and how its final value is read. */
export type Variable = { readonly name: string; readonly type: IntegerType } & (
  | { readonly kind: 'register'; readonly thread: number; readonly register: Register }
  | { readonly kind: 'location'; readonly location: number }
);

export interface Thread {
  readonly instructions: readonly Instruction[];
  /** The index of the instruction after each label. */
  readonly labels: ReadonlyMap<string, number>;
  readonly initialRegisters: readonly number[];
  /** This thread's part of a final state. */
  readonly observed: readonly Extract<Variable, { kind: 'register' }>[];
}

/** `V` stands for a variable: in a finished test, its index in `observed`. */
export type Proposition<V = number> =
  | { readonly kind: 'equals'; readonly variable: V; readonly value: number }
  | { readonly kind: 'same'; readonly variable: V; readonly other: V }
  | { readonly kind: 'not'; readonly operand: Proposition<V> }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Proposition<V>[] }
  | { readonly kind: 'implies'; readonly premise: Proposition<V>; readonly conclusion: Proposition<V> };

export type Quantifier = 'exists' | '~exists' | 'forall';

export interface Condition {
  readonly quantifier: Quantifier;
  readonly proposition: Proposition;
  /** The indexes in `observed` of the proposition's variables. States are counted over these alone. */
  readonly variables: readonly number[];
}

export interface LitmusTest {
  readonly file: string;
  readonly name: string;
  readonly threads: readonly Thread[];
  readonly locations: readonly string[];
  /** For each location, its first value and the one width at which it is accessed. */
  readonly memory: readonly { readonly initialValue: number; readonly bits: Bits }[];
  /**
   * The variables of a final state: those of the condition, the filter and `locations [...]`. Registers come
   * first, thread by thread, and then locations by name.
   */
  readonly observed: readonly Variable[];
  readonly filter: Proposition | undefined;
  readonly condition: Condition;
}
