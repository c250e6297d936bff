/**
 * Code that runs on an emulated core: a generator that reaches instructions and other programs with `yield*`.
 * Only the core's own instructions ever yield, and what they yield means nothing to the program.
 */
export interface Program<T> {
  [Symbol.iterator](): Iterator<unknown, T, undefined>;
}

class Finished<T> implements Program<T>, Iterator<never, T> {
  readonly done = true;
  constructor(readonly value: T) {}

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorReturnResult<T> {
    return this;
  }
}

/** A program that has its result already. Cheaper than a generator. */
export function finished<T>(value: T): Program<T> {
  return new Finished(value);
}

export const NOTHING: Program<void> = finished(undefined);

export function doNothing(): Program<void> {
  return NOTHING;
}

/** Runs a program whose every step completes in place, as it does on an image of memory. */
export function runInPlace<T>(program: Program<T>): T {
  const step = program[Symbol.iterator]().next();
  if (!step.done) throw new Error('the program used `yield` where it needs `yield*`');
  return step.value;
}
