import { InputError } from '../../machine/errors.js';

export function errorAt(file: string, lineNumber: number, message: string): InputError {
  return new InputError(`${file}:${lineNumber}: ${message}`);
}

/** A position in a file's text that knows its line. */
export class Scanner {
  lineNumber = 1;
  private position = 0;
  private readonly text: string;

  constructor(
    text: string,
    readonly file: string,
  ) {
    this.text = text.replace(/\r\n?/g, '\n');
  }

  /** Consumes what the pattern matches right here, if it does. */
  match(pattern: RegExp): string | undefined {
    const sticky = new RegExp(pattern, `${pattern.flags}y`);
    sticky.lastIndex = this.position;
    const found = sticky.exec(this.text)?.[0];
    if (found === undefined) return undefined;
    this.position += found.length;
    this.lineNumber += found.split('\n').length - 1;
    return found;
  }

  /** Skips comments and white space, which to JavaScript includes the byte-order mark. */
  skipBlanks(): void {
    for (;;) {
      if (this.match(/\(\*/)) this.skipComment();
      else if (!this.match(/\s+|\/\/[^\n]*/)) return;
    }
  }

  private skipComment(): void {
    const opening = this.lineNumber;
    for (let depth = 1; depth > 0; ) {
      const part = this.match(/.*?(?:\(\*|\*\))/s);
      if (!part) throw errorAt(this.file, opening, 'this comment has no closing "*)"');
      depth += part.endsWith('(*') ? 1 : -1;
    }
  }
}

interface Token {
  readonly text: string;
  readonly lineNumber: number;
}

const TOKEN = /[A-Za-z_.][\w.]*|\d\w*|\/\\|\\\/|=>|==|!=|<>|./su;
const QUANTIFIER = /^(exists|forall|final)$/i;

function tokenize(scanner: Scanner): Token[] {
  const tokens: Token[] = [];
  let inCondition = false;
  for (;;) {
    scanner.skipBlanks();
    const lineNumber = scanner.lineNumber;
    if (scanner.match(/<</)) {
      // A trailer tells other tools what to draw. After the condition, herd reads no further either.
      if (inCondition || !scanner.match(/.*?>>/s)) return tokens;
      continue;
    }
    const text = scanner.match(TOKEN);
    if (text === undefined) return tokens;
    inCondition ||= QUANTIFIER.test(text);
    tokens.push({ text, lineNumber });
  }
}

/** The rest of a file as words and signs. Keywords match in any letter case. */
export class Tokens {
  private position = 0;
  private readonly file: string;
  private readonly firstLine: number;
  private readonly tokens: readonly Token[];

  constructor(scanner: Scanner) {
    this.file = scanner.file;
    this.firstLine = scanner.lineNumber;
    this.tokens = tokenize(scanner);
  }

  get lineNumber(): number {
    return (this.tokens[this.position] ?? this.tokens.at(-1))?.lineNumber ?? this.firstLine;
  }

  get atEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  /** A coming token in lower case; empty past the end. */
  peek(ahead = 0): string {
    return this.tokens[this.position + ahead]?.text.toLowerCase() ?? '';
  }

  atName(ahead = 0): boolean {
    return /^[a-z_.]/.test(this.peek(ahead));
  }

  atNumber(): boolean {
    return /^[\d-]/.test(this.peek());
  }

  /** The next token as it was written. */
  take(): string {
    return this.tokens[this.position++]?.text ?? '';
  }

  accept(...choices: string[]): boolean {
    const found = choices.includes(this.peek());
    if (found) this.position++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`"${text}"`);
  }

  name(what: string): string {
    if (!this.atName()) throw this.unexpected(what);
    return this.take();
  }

  /** A decimal or hexadecimal number, as a word in two's complement. */
  number(): number {
    const negative = this.accept('-');
    const digits = this.peek();
    if (!/^(\d+|0x[\da-f]+)$/.test(digits)) throw this.unexpected('a number');
    const magnitude = BigInt(digits);
    const value = Number(BigInt.asIntN(64, negative ? -magnitude : magnitude));
    if (magnitude >= 2n ** 64n || !Number.isSafeInteger(value)) {
      throw this.error(`${digits} is too large; a word holds at most 53 bits and a sign`);
    }
    this.position++;
    return value;
  }

  unexpected(expected: string): InputError {
    const found = this.atEnd ? 'the end of the file' : `"${this.tokens[this.position].text}"`;
    return this.error(`expected ${expected}, but found ${found}`);
  }

  error(message: string, lineNumber: number = this.lineNumber): InputError {
    return errorAt(this.file, lineNumber, message);
  }
}
