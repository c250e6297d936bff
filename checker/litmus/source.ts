import type { Dialect } from './header.js';
import { registerNamed } from './registers.js';
import type { Register } from './test.js';
import type { Tokens } from './tokens.js';
import { pointerTo } from './values.js';

/** A variable as a file names it, before its type is known. */
export type Mention = { readonly lineNumber: number } & (
  | { readonly kind: 'register'; readonly thread: number; readonly register: Register }
  | { readonly kind: 'location'; readonly location: number }
);

/** A file that is being parsed, and the names that all its sections share. */
export class Source {
  private readonly indexes = new Map<string, number>();

  constructor(
    readonly tokens: Tokens,
    readonly dialect: Dialect,
  ) {}

  /** In the order of their first mention. A location needs no declaration. */
  get locations(): string[] {
    return [...this.indexes.keys()];
  }

  location(): number {
    const name = this.tokens.name('a location');
    const index = this.indexes.get(name) ?? this.indexes.size;
    this.indexes.set(name, index);
    return index;
  }

  register(): Register {
    this.tokens.accept('%');
    const { lineNumber } = this.tokens;
    const name = this.tokens.name('a register');
    const register = registerNamed(name);
    if (register) return register;
    throw this.tokens.error(
      `unknown register "${name}"; only the general registers are supported`,
      lineNumber,
    );
  }

  /** A number, or the address of a location. */
  value(): number {
    const { tokens } = this;
    tokens.accept('$', '&');
    if (tokens.atName()) return pointerTo(this.location());
    return tokens.number();
  }

  atThreadRegister(): boolean {
    return /^p?\d+$/.test(this.tokens.peek()) && this.tokens.peek(1) === ':';
  }

  /** `0:EAX`, `P0:EAX`, `x` or `[x]`. */
  variable(): Mention {
    const { tokens } = this;
    const { lineNumber } = tokens;
    if (this.atThreadRegister()) {
      const thread = Number(tokens.take().replace(/^p/i, ''));
      tokens.expect(':');
      return { kind: 'register', thread, register: this.register(), lineNumber };
    }
    if (tokens.peek() === '%')
      throw tokens.error('symbolic registers are not supported; write one such as 0:EAX');
    const bracketed = tokens.accept('[');
    if (!bracketed && !tokens.atName()) throw tokens.unexpected('a location, or a register such as 0:EAX');
    if (!bracketed && /^[re][a-d]x$/.test(tokens.peek())) {
      throw tokens.error(`the register "${tokens.take()}" needs its thread, as in 0:EAX`, lineNumber);
    }
    const location = this.location();
    if (bracketed) tokens.expect(']');
    if (tokens.peek() === '[') throw tokens.error('arrays are not supported; give each element a name');
    return { kind: 'location', location, lineNumber };
  }
}
