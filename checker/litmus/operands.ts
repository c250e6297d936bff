import { registerNamed } from './registers.js';
import type { Source } from './source.js';
import type { Memory, Operand } from './test.js';
import { type Bits, pointerTo } from './values.js';

const WIDTH_OF_KEYWORD: ReadonlyMap<string, Bits> = new Map([
  ['byte', 8],
  ['word', 16],
  ['dword', 32],
  ['qword', 64],
]);

export function atEndOfCell({ tokens }: Source): boolean {
  return tokens.atEnd || tokens.peek() === '|' || tokens.peek() === ';';
}

/** The operands with the target first, and the width if a `dword ptr` or the like gave one. */
export function parseOperands(source: Source): { operands: Operand[]; bits: Bits | undefined } {
  const { tokens } = source;
  const operands: Operand[] = [];
  let bits: Bits | undefined;
  if (atEndOfCell(source)) return { operands, bits };
  do {
    if (WIDTH_OF_KEYWORD.has(tokens.peek())) {
      bits = WIDTH_OF_KEYWORD.get(tokens.take().toLowerCase());
      tokens.accept('ptr');
    }
    operands.push(parseOperand(source));
  } while (tokens.accept(','));
  return { operands: source.dialect === 'X86' ? operands : operands.reverse(), bits };
}

function atAddress({ tokens }: Source): boolean {
  return tokens.peek() === '[' || tokens.peek() === '(';
}

function parseOperand(source: Source): Operand {
  const { tokens } = source;
  if (tokens.peek() === '$') return { kind: 'immediate', value: source.value() };
  if (atAddress(source)) return parseAddress(source, 0);
  if (tokens.atNumber()) {
    const value = tokens.number();
    return atAddress(source) ? parseAddress(source, value) : { kind: 'immediate', value };
  }
  if (tokens.peek() === '%' || tokens.atName()) return source.register();
  throw tokens.unexpected('an operand');
}

/** Names as short as `si` are left to locations: no address is that narrow. */
function atAddressRegister({ tokens }: Source): boolean {
  return tokens.peek() === '%' || (registerNamed(tokens.peek())?.bits ?? 0) >= 32;
}

/** Both `[x+EBX*4]` and `0(%rax,%rbx,4)` are sums, whichever dialect they appear in. */
function parseAddress(source: Source, offset: number): Memory {
  const { tokens } = source;
  const closing = tokens.take() === '[' ? ']' : ')';
  const terms: Memory['terms'][number][] = [];
  let displacement = offset;
  do {
    if (atAddressRegister(source)) {
      const register = source.register();
      const scaled = tokens.accept('*') || (terms.length > 0 && tokens.accept(','));
      terms.push({ register, scale: scaled ? tokens.number() : 1 });
    } else displacement += tokens.atNumber() ? tokens.number() : pointerTo(source.location());
  } while (tokens.accept('+', ',') || tokens.peek() === '-');
  tokens.expect(closing);
  return { kind: 'memory', displacement, terms };
}
