import type { Column } from './columns.js';
import type { Declaration } from './initial-state.js';
import { nameOfRegister, REGISTER_COUNT, writeRegister } from './registers.js';
import type { Mention, Source } from './source.js';
import type { Instruction, LitmusTest, Memory, Operand, Operation, Register, Variable } from './test.js';
import { type Bits, fits, type IntegerType, pointee, signExtend } from './values.js';

/** herd's type for whatever has no declaration. */
const INT: IntegerType = { bits: 32, signed: true };

export function mixedSizes(name: string, bits: Bits, otherBits: Bits): string {
  return `mixed-size accesses are not supported: "${name}" is used with ${bits} and with ${otherBits} bits`;
}

function operandsOf(operation: Operation): Operand[] {
  return [
    ...('target' in operation ? [operation.target] : []),
    ...('source' in operation ? [operation.source] : []),
  ];
}

function isRegister(operand: Operand | Mention, index: number): boolean {
  return operand.kind === 'register' && ('register' in operand ? operand.register : operand).index === index;
}

/** The widths, types and first values of a test's locations and registers. */
export class Storage {
  readonly locations: readonly string[];
  readonly initialRegisters: readonly number[][];
  readonly memory: LitmusTest['memory'];
  private readonly accessBits = new Map<number, Bits>();
  /** The width of an access whose location only a run can tell. */
  private indirectBits: Bits | undefined;

  constructor(
    private readonly source: Source,
    private readonly declarations: readonly Declaration[],
    private readonly columns: readonly Column[],
  ) {
    this.locations = source.locations;
    this.initialRegisters = columns.map(() => new Array(REGISTER_COUNT).fill(0));
    for (const declaration of declarations) this.initializeRegister(declaration);
    for (const [thread, { instructions }] of columns.entries()) {
      for (const instruction of instructions) this.noteAccess(thread, instruction);
    }
    this.memory = this.locations.map((_, location) => this.describeLocation(location));
  }

  variable(mention: Mention): Variable {
    if (mention.kind === 'location') {
      const { location } = mention;
      const name = `[${this.locations[location]}]`;
      return { kind: 'location', name, type: this.typeOfLocation(location), location };
    }
    const { thread, register, lineNumber } = mention;
    this.checkThread(thread, lineNumber);
    const name = `${thread}:${nameOfRegister(register, this.source.dialect)}`;
    return { kind: 'register', name, type: this.typeOfRegister(thread, register), thread, register };
  }

  private checkThread(thread: number, lineNumber: number): void {
    if (thread >= this.columns.length)
      throw this.source.tokens.error(`there is no thread P${thread}`, lineNumber);
  }

  private initializeRegister({ variable, value }: Declaration): void {
    if (variable.kind !== 'register') return;
    const { thread, register, lineNumber } = variable;
    this.checkThread(thread, lineNumber);
    if (value === undefined) return;
    if (!fits(value, register.bits)) {
      throw this.source.tokens.error(`${value} does not fit in ${register.bits} bits`, lineNumber);
    }
    writeRegister(this.initialRegisters[thread], register, register.bits, value);
  }

  private noteAccess(thread: number, { operation, bits, lineNumber }: Instruction): void {
    const { tokens } = this.source;
    const memory =
      'line' in operation ? operation.line : operandsOf(operation).find(({ kind }) => kind === 'memory');
    if (memory?.kind !== 'memory') return;
    const address = this.fixedAddress(thread, memory);
    if (address === undefined) {
      this.indirectBits ??= bits;
      return;
    }
    const location = pointee(address, this.locations.length);
    if (location === undefined) {
      throw tokens.error('this address is not that of a location; offsets are not supported', lineNumber);
    }
    if (!bits) return;
    const known = this.accessBits.get(location) ?? bits;
    if (known !== bits) throw tokens.error(mixedSizes(this.locations[location], known, bits), lineNumber);
    this.accessBits.set(location, bits);
  }

  /** The address, if the thread uses its registers for nothing else and so cannot change them. */
  private fixedAddress(thread: number, { displacement, terms }: Memory): number | undefined {
    if (terms.some(({ register }) => this.usesOf(thread, register).length > 0)) return undefined;
    const registers = this.initialRegisters[thread];
    return terms.reduce((sum, { register, scale }) => sum + registers[register.index] * scale, displacement);
  }

  private usesOf(thread: number, { index }: Register): Instruction[] {
    return this.columns[thread].instructions.filter(
      ({ operation }) =>
        (operation.kind === 'cmpxchg' && index === 0) ||
        operandsOf(operation).some((operand) => isRegister(operand, index)),
    );
  }

  private declarationsOf(location: number): Declaration[] {
    return this.declarations.filter(
      ({ variable }) => variable.kind === 'location' && variable.location === location,
    );
  }

  private declaredType(location: number): IntegerType | undefined {
    return this.declarationsOf(location).findLast(({ type }) => type)?.type;
  }

  private describeLocation(location: number): LitmusTest['memory'][number] {
    const assignment = this.declarationsOf(location).findLast(({ value }) => value !== undefined);
    const value = assignment?.value ?? 0;
    const declaredBits = this.declaredType(location)?.bits;
    const bits =
      this.accessBits.get(location) ?? declaredBits ?? this.indirectBits ?? (fits(value, 32) ? 32 : 64);
    // Narrow stores to a wider location would leave the upper bits of its first value in place.
    const losesBits = !fits(value, bits) || (value < 0 && (declaredBits ?? bits) > bits);
    if (losesBits) {
      const message = `"${this.locations[location]}" is used with ${bits} bits, too few for its first value, ${value}`;
      throw this.source.tokens.error(message, assignment?.variable.lineNumber);
    }
    return { initialValue: signExtend(value, bits), bits };
  }

  private typeOfLocation(location: number): IntegerType {
    const { bits } = this.memory[location];
    const declared = this.declaredType(location) ?? (bits < INT.bits ? INT : { bits, signed: true });
    return declared.bits > bits ? { bits, signed: false } : declared;
  }

  /** Without a declaration `rax` is an int, as in herd, unless the thread gives it more than 32 bits. */
  private typeOfRegister(thread: number, register: Register): IntegerType {
    const declared = this.declarations.findLast(
      ({ variable, type }) =>
        type &&
        variable.kind === 'register' &&
        variable.thread === thread &&
        isRegister(variable, register.index),
    )?.type;
    const wide =
      !fits(this.initialRegisters[thread][register.index], INT.bits) ||
      this.usesOf(thread, register).some(({ bits }) => bits === 64);
    const { bits, signed } = declared ?? (wide ? { bits: 64 as const, signed: true } : INT);
    return { bits: Math.min(bits, register.bits) as Bits, signed };
  }
}
