import { unknownName } from '../../machine/errors.js';
import { conditionCode } from './flags.js';
import { atEndOfCell, parseOperands } from './operands.js';
import type { Source } from './source.js';
import type { Arithmetic, FlagTest, Instruction, Operand, Operation, Place } from './test.js';
import { type Bits, fits } from './values.js';

/** What an instruction takes, in words, and how to make it from operands (target first) if they suit it. */
interface Form {
  readonly takes: string;
  build(operands: readonly Operand[], locked: boolean): Operation | undefined;
}

function isPlace(operand: Operand | undefined): operand is Place {
  return operand !== undefined && operand.kind !== 'immediate';
}

function binary(build: (target: Place, source: Operand, locked: boolean) => Operation): Form {
  return {
    takes: 'a source and a target that is no constant, at most one of them in memory',
    build: ([target, source, extra], locked) =>
      isPlace(target) && source && !extra && (target.kind !== 'memory' || source.kind !== 'memory')
        ? build(target, source, locked)
        : undefined,
  };
}

function unary(build: (target: Place, locked: boolean) => Operation): Form {
  return {
    takes: 'one register or location',
    build: ([target, extra], locked) => (isPlace(target) && !extra ? build(target, locked) : undefined),
  };
}

function arithmetic(operator: Arithmetic): Form {
  return binary((target, source, locked) => ({ kind: 'arithmetic', operator, target, source, locked }));
}

function step(operator: Arithmetic): Form {
  const source = { kind: 'immediate', value: 1 } as const;
  return unary((target, locked) => ({ kind: 'arithmetic', operator, target, source, locked }));
}

/** Memory is the target on whichever side it stands: herd writes these in Intel's order in both dialects. */
function exchange(kind: 'xchg' | 'xadd' | 'cmpxchg'): Form {
  return {
    takes: 'a register and a register or location',
    build([first, second, extra], locked): Operation | undefined {
      const [target, source] = second?.kind === 'memory' ? [second, first] : [first, second];
      if (!isPlace(target) || source?.kind !== 'register' || extra) return undefined;
      return { kind, target, source, locked: locked || (kind === 'xchg' && target.kind === 'memory') };
    },
  };
}

/** Likewise, memory can only be the source here. */
function conditionalMove(when: FlagTest): Form {
  return {
    takes: 'a register and a register or location',
    build([first, second, extra]): Operation | undefined {
      const [target, source] = first?.kind === 'memory' ? [second, first] : [first, second];
      if (target?.kind !== 'register' || !isPlace(source) || extra) return undefined;
      return { kind: 'cmov', target, source, when };
    },
  };
}

const NON_TEMPORAL_MOVE: Form = {
  takes: 'a register as its source and a location as its target',
  build: ([target, source, extra]) =>
    target?.kind === 'memory' && source?.kind === 'register' && !extra
      ? { kind: 'movnti', target, source }
      : undefined,
};

function flush(kind: 'clflush' | 'clflushopt' | 'clwb'): Form {
  return {
    takes: 'one location',
    build: ([line, extra]) => (line?.kind === 'memory' && !extra ? { kind, line } : undefined),
  };
}

function bare(kind: 'mfence' | 'sfence' | 'lfence' | 'nop' | 'ret'): Form {
  return { takes: 'no operands', build: (operands) => (operands.length === 0 ? { kind } : undefined) };
}

const FORMS: ReadonlyMap<string, Form> = new Map([
  ...(['mov', 'cmp', 'test'] as const).map(
    (kind) => [kind, binary((target, source) => ({ kind, target, source }))] as const,
  ),
  ...(['add', 'sub', 'and', 'or', 'xor'] as const).map((name) => [name, arithmetic(name)] as const),
  ...(['inc', 'dec'] as const).map((name) => [name, step(name)] as const),
  ...(['xchg', 'xadd', 'cmpxchg'] as const).map((name) => [name, exchange(name)] as const),
  ...(['clflush', 'clflushopt', 'clwb'] as const).map((name) => [name, flush(name)] as const),
  ...(['mfence', 'sfence', 'lfence', 'ret'] as const).map((name) => [name, bare(name)] as const),
  ['pause', bare('nop')],
  ['movnti', NON_TEMPORAL_MOVE],
]);

const WIDTH_OF_SUFFIX: Readonly<Record<string, Bits | undefined>> = { b: 8, w: 16, l: 32, q: 64 };

function formNamed(name: string): Form | undefined {
  const [, stem, suffix] = /^(set|cmov)(.+)$/.exec(name) ?? [];
  const when = stem && conditionCode(suffix);
  if (!when) return FORMS.get(name);
  return stem === 'cmov' ? conditionalMove(when) : unary((target) => ({ kind: 'set', target, when }));
}

/** The whole name is tried first, since the last letter of `sub` or `cmovl` is no width. */
function lookUp(name: string): { form: Form | undefined; suffixBits?: Bits } {
  const form = formNamed(name);
  const suffixBits = WIDTH_OF_SUFFIX[name.slice(-1)];
  return form || !suffixBits ? { form } : { form: formNamed(name.slice(0, -1)), suffixBits };
}

function jumpCondition(name: string): FlagTest | undefined {
  if (name === 'jmp') return () => true;
  return name.startsWith('j') ? conditionCode(name.slice(1)) : undefined;
}

export function parseInstruction(source: Source): Instruction {
  const { tokens } = source;
  const { lineNumber } = tokens;
  const locked = tokens.accept('lock');
  if (locked) tokens.accept(';');
  const name = tokens.name('an instruction');
  const { operation, bits } = parseOperation(source, name, locked, lineNumber);
  if (locked && !('locked' in operation && operation.target.kind === 'memory')) {
    throw tokens.error(
      `"lock" needs an instruction that updates memory, and this "${name}" is none`,
      lineNumber,
    );
  }
  return { operation, bits, lineNumber };
}

function parseOperation(
  source: Source,
  written: string,
  locked: boolean,
  lineNumber: number,
): { operation: Operation; bits?: Bits } {
  const { tokens } = source;
  const name = written.toLowerCase();
  const when = jumpCondition(name);
  if (when) return { operation: { kind: 'jump', label: tokens.name('a label'), when } };
  if (/^nop[wlq]?$/.test(name)) {
    // The operand of a long nop only pads its encoding.
    while (name !== 'nop' && !atEndOfCell(source)) tokens.take();
    return { operation: { kind: 'nop' } };
  }
  const { form, suffixBits } = lookUp(name);
  if (!form)
    throw tokens.error(unknownName('instruction', written, [...FORMS.keys(), 'jmp', 'nop']), lineNumber);
  const { operands, bits: keywordBits } = parseOperands(source);
  const operation = form.build(operands, locked);
  if (!operation) throw tokens.error(`"${written}" takes ${form.takes}`, lineNumber);
  return { operation, bits: widthOf(source, operands, suffixBits ?? keywordBits, lineNumber) };
}

/** As in herd, a suffix overrules the names of registers. */
function widthOf(
  { tokens }: Source,
  operands: readonly Operand[],
  stated: Bits | undefined,
  lineNumber: number,
): Bits | undefined {
  const widths = operands.flatMap((operand) => (operand.kind === 'register' ? [operand.bits] : []));
  const bits: Bits | undefined = stated ?? widths[0];
  if (!stated && widths.some((other) => other !== bits)) {
    throw tokens.error('the registers differ in width', lineNumber);
  }
  for (const operand of operands) {
    if (operand.kind === 'immediate' && bits && !fits(operand.value, bits)) {
      throw tokens.error(`${operand.value} does not fit in ${bits} bits`, lineNumber);
    }
  }
  return bits;
}
