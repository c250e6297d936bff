import type { Mention, Source } from './source.js';
import type { Proposition, Quantifier } from './test.js';

type Draft = Proposition<Mention>;

/** What follows the code. */
export interface FinalSection {
  readonly listed: readonly Mention[];
  readonly filter: Draft | undefined;
  readonly quantifier: Quantifier;
  readonly proposition: Draft;
}

const OPENINGS: readonly string[] = ['locations', 'filter', 'exists', 'forall', 'final', '~', 'not', '('];
const TRUE: Draft = { kind: 'and', operands: [] };
const FALSE: Draft = { kind: 'or', operands: [] };
/** Propositions are read and evaluated by recursion, which must not exhaust the stack. */
const MAX_DEPTH = 200;

export function atFinalSection({ tokens }: Source): boolean {
  return tokens.atEnd || (OPENINGS.includes(tokens.peek()) && tokens.peek(1) !== ':');
}

export function parseFinalSection(source: Source): FinalSection {
  const { tokens } = source;
  const listed = tokens.accept('locations') ? parseList(source) : [];
  const filter = tokens.accept('filter') ? parseDisjunction(source, 0) : undefined;
  tokens.accept(';');
  // herd takes a missing condition for one that always holds.
  if (tokens.atEnd) return { listed, filter, quantifier: 'forall', proposition: TRUE };
  const quantifier = tokens.accept('final') || tokens.peek() === '(' ? 'exists' : parseQuantifier(source);
  const proposition = parseDisjunction(source, 0);
  tokens.accept(';');
  if (tokens.accept('with')) skipExpectations(source);
  if (!tokens.atEnd) throw tokens.unexpected('the end of the condition');
  return { listed, filter, quantifier, proposition };
}

function parseList(source: Source): Mention[] {
  const { tokens } = source;
  const listed: Mention[] = [];
  tokens.expect('[');
  while (!tokens.accept(']')) {
    listed.push(source.variable());
    // A star marks a pointer, and those are recognised by their value.
    tokens.accept('*');
    if (tokens.peek() !== ']') tokens.expect(';');
  }
  return listed;
}

function parseQuantifier({ tokens }: Source): Quantifier {
  if (tokens.accept('forall')) return 'forall';
  const negated = tokens.accept('~', 'not');
  if (!tokens.accept('exists')) throw tokens.unexpected('"exists", "~exists" or "forall"');
  return negated ? '~exists' : 'exists';
}

/** `with tso: ~exists; cc: exists` records what various models say. It does not change the question. */
function skipExpectations(source: Source): void {
  const { tokens } = source;
  do {
    do tokens.name("a model's name");
    while (tokens.accept('-'));
    tokens.expect(':');
    parseQuantifier(source);
  } while (tokens.accept(';') && !tokens.atEnd);
}

function parseDisjunction(source: Source, depth: number): Draft {
  const operands = [parseConjunction(source, depth)];
  while (source.tokens.accept('\\/')) operands.push(parseConjunction(source, depth));
  return operands.length === 1 ? operands[0] : { kind: 'or', operands };
}

function parseConjunction(source: Source, depth: number): Draft {
  const operands = [parseImplication(source, depth)];
  while (source.tokens.accept('/\\')) operands.push(parseImplication(source, depth));
  return operands.length === 1 ? operands[0] : { kind: 'and', operands };
}

/** In herd's grammar, unlike a logician's, an implication binds tighter than a conjunction. */
function parseImplication(source: Source, depth: number): Draft {
  const premise = parseFactor(source, depth);
  if (!source.tokens.accept('=>')) return premise;
  return { kind: 'implies', premise, conclusion: parseImplication(source, depth + 1) };
}

function parseFactor(source: Source, depth: number): Draft {
  const { tokens } = source;
  if (depth > MAX_DEPTH) throw tokens.error(`the condition is nested more than ${MAX_DEPTH} deep`);
  if (tokens.accept('true')) return TRUE;
  if (tokens.accept('false')) return FALSE;
  if (tokens.accept('~', 'not')) return { kind: 'not', operand: parseFactor(source, depth + 1) };
  if (!tokens.accept('(')) return parseComparison(source);
  const inner = parseDisjunction(source, depth + 1);
  tokens.expect(')');
  return inner;
}

/** On the right, `x` is the address of a location and `[x]` is its value. */
function parseComparison(source: Source): Draft {
  const { tokens } = source;
  const variable = source.variable();
  const negated = tokens.accept('!=', '<>');
  if (!negated && !tokens.accept('=', '==')) throw tokens.unexpected('"=" or "!="');
  const comparison: Draft =
    source.atThreadRegister() || tokens.peek() === '['
      ? { kind: 'same', variable, other: source.variable() }
      : { kind: 'equals', variable, value: source.value() };
  return negated ? { kind: 'not', operand: comparison } : comparison;
}
