import { assert } from '../../machine/errors.js';
import type { LitmusTest, Proposition, Quantifier } from './test.js';
import { pointee } from './values.js';

/** A final state, and how many runs ended in it. */
export interface Outcome {
  readonly state: readonly number[];
  readonly count: number;
}

const KINDS: Readonly<Record<Quantifier, string>> = {
  exists: 'Allowed',
  '~exists': 'Forbidden',
  forall: 'Required',
};
const COUNT_COLUMNS = 6;

/** The value of each of `test.observed`, from what `runThread` and `readLocations` returned. */
export function finalState(
  test: LitmusTest,
  registersByThread: readonly (readonly number[])[],
  locations: readonly number[],
): number[] {
  const state = ([] as number[]).concat(...registersByThread, locations);
  assert(state.length === test.observed.length, 'a final state needs one value for each observed variable');
  return state;
}

function holds(proposition: Proposition, state: readonly number[]): boolean {
  switch (proposition.kind) {
    case 'equals':
      return state[proposition.variable] === proposition.value;
    case 'same':
      return state[proposition.variable] === state[proposition.other];
    case 'not':
      return !holds(proposition.operand, state);
    case 'and':
      return proposition.operands.every((operand) => holds(operand, state));
    case 'or':
      return proposition.operands.some((operand) => holds(operand, state));
    case 'implies':
      return !holds(proposition.premise, state) || holds(proposition.conclusion, state);
  }
}

/** Whether the proposition inside the quantifier holds. */
export function satisfies(test: LitmusTest, state: readonly number[]): boolean {
  return holds(test.condition.proposition, state);
}

/** A run that fails the test's `filter` is to be left out of every count. */
export function passesFilter(test: LitmusTest, state: readonly number[]): boolean {
  return test.filter === undefined || holds(test.filter, state);
}

/** How many of the states differ in the proposition's variables. */
export function countStates(test: LitmusTest, states: readonly (readonly number[])[]): number {
  const { variables } = test.condition;
  return new Set(states.map((state) => variables.map((index) => state[index]).join())).size;
}

function formatEquality(test: LitmusTest, variable: number, value: number): string {
  const { name, type } = test.observed[variable];
  const location = pointee(value, test.locations.length);
  if (location !== undefined) return `${name}=${test.locations[location]}`;
  return `${name}=${type.signed ? value : BigInt.asUintN(64, BigInt(value))}`;
}

export function formatState(test: LitmusTest, state: readonly number[]): string {
  return state.map((value, variable) => `${formatEquality(test, variable, value)};`).join(' ');
}

function formatProposition(test: LitmusTest, proposition: Proposition): string {
  const nested = (part: Proposition): string => {
    const compound = part.kind === 'implies' || ('operands' in part && part.operands.length > 0);
    const bindsTighter = part.kind === 'and' && proposition.kind === 'or';
    const text = formatProposition(test, part);
    return compound && !bindsTighter ? `(${text})` : text;
  };
  switch (proposition.kind) {
    case 'equals':
      return formatEquality(test, proposition.variable, proposition.value);
    case 'same':
      return `${test.observed[proposition.variable].name}=${test.observed[proposition.other].name}`;
    case 'not':
      return `not (${formatProposition(test, proposition.operand)})`;
    case 'and':
      return proposition.operands.map(nested).join(' /\\ ') || 'true';
    case 'or':
      return proposition.operands.map(nested).join(' \\/ ') || 'false';
    case 'implies':
      return `${nested(proposition.premise)} => ${nested(proposition.conclusion)}`;
  }
}

function byState({ state: a }: Outcome, { state: b }: Outcome): number {
  const index = a.findIndex((value, at) => value !== b[at]);
  return index < 0 ? 0 : a[index] - b[index];
}

/** A star marks a state that settles the question: a witness of `exists`, or an exception to `forall`. */
function formatRow(test: LitmusTest, { state, count }: Outcome): string {
  const starred = satisfies(test, state) !== (test.condition.quantifier === 'forall');
  return `${String(count).padEnd(COUNT_COLUMNS)}${starred ? '*' : ':'}>${formatState(test, state)}`;
}

function frequency(met: number, unmet: number): string {
  if (met === 0) return 'Never';
  return unmet === 0 ? 'Always' : 'Sometimes';
}

function totalRuns(outcomes: readonly Outcome[]): number {
  return outcomes.reduce((sum, { count }) => sum + count, 0);
}

/** The report in litmus7's layout, without a final newline. */
export function formatHistogram(test: LitmusTest, outcomes: readonly Outcome[], seconds: number): string {
  const { quantifier, proposition } = test.condition;
  const met = totalRuns(outcomes.filter(({ state }) => satisfies(test, state)));
  const unmet = totalRuns(outcomes) - met;
  // Witnesses are counted for the whole condition, and the observation for the proposition inside it.
  const [positive, negative] = quantifier === '~exists' ? [unmet, met] : [met, unmet];
  const validated = quantifier === 'exists' ? positive > 0 : negative === 0;
  return [
    `Test ${test.name} ${KINDS[quantifier]}`,
    `Histogram (${outcomes.length} states)`,
    ...outcomes.toSorted(byState).map((outcome) => formatRow(test, outcome)),
    validated ? 'Ok' : 'No',
    '',
    'Witnesses',
    `Positive: ${positive}, Negative: ${negative}`,
    `Condition ${quantifier} (${formatProposition(test, proposition)}) is ${validated ? '' : 'NOT '}validated`,
    `Observation ${test.name} ${frequency(met, unmet)} ${met} ${unmet}`,
    `Time ${test.name} ${seconds.toFixed(2)}`,
  ].join('\n');
}
