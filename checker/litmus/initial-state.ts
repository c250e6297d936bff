import { unknownName } from '../../machine/errors.js';
import type { Mention, Source } from './source.js';
import type { Bits, IntegerType } from './values.js';

export interface Declaration {
  readonly variable: Mention;
  readonly type: IntegerType | undefined;
  readonly value: number | undefined;
}

const WIDTH_OF_TYPE: ReadonlyMap<string, Bits> = new Map([
  ['char', 8],
  ['short', 16],
  ['int', 32],
  ['long', 64],
  ['intptr_t', 64],
  ['uintptr_t', 64],
  ...([8, 16, 32, 64] as const).flatMap((bits): [string, Bits][] => [
    [`int${bits}_t`, bits],
    [`uint${bits}_t`, bits],
  ]),
]);

/** Reads from after the opening brace to after the closing one. */
export function parseInitialState(source: Source): Declaration[] {
  const { tokens } = source;
  const declarations: Declaration[] = [];
  while (!tokens.accept('}')) {
    if (tokens.accept(';')) continue;
    const type = parseType(source);
    const variable = source.variable();
    declarations.push({ variable, type, value: tokens.accept('=') ? source.value() : undefined });
    if (tokens.peek() !== ';' && tokens.peek() !== '}') throw tokens.unexpected('";" or "}"');
  }
  tokens.accept(';');
  return declarations;
}

function atType({ tokens }: Source): boolean {
  const bracketedName = tokens.peek(1) === '[' && tokens.atName(2);
  return tokens.atName() && (bracketedName || /^[\w*]/.test(tokens.peek(1)));
}

function parseType(source: Source): IntegerType | undefined {
  const { tokens } = source;
  const unsigned = tokens.accept('unsigned');
  let type: IntegerType | undefined = unsigned ? { bits: 32, signed: false } : undefined;
  if (atType(source)) {
    const name = tokens.peek();
    const bits = WIDTH_OF_TYPE.get(name);
    if (!bits) throw tokens.error(unknownName('type', name, [...WIDTH_OF_TYPE.keys()]));
    tokens.take();
    type = { bits, signed: !unsigned && !name.startsWith('u') };
  }
  while (tokens.accept('*')) type = { bits: source.dialect === 'X86' ? 32 : 64, signed: true };
  return type;
}
