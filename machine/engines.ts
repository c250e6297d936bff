import type { Program } from './program.js';

export type Condition = () => boolean;

/** Something that is under way already. An engine waits for it with `yield*`, or never does. */
export class Pending<T> implements Program<T> {
  isDone = false;
  private value: T | undefined = undefined;

  complete(value: T): void {
    this.value = value;
    this.isDone = true;
  }

  *[Symbol.iterator](): Iterator<unknown, T, undefined> {
    yield* until(() => this.isDone);
    return this.value as T;
  }
}

/** The condition may be tested any number of times, and holds when the engine goes on. */
export function* until(condition: Condition): Program<void> {
  if (!condition()) yield condition;
}

interface Engine {
  readonly program: Iterator<unknown, void, undefined>;
  awaits: Condition;
}

/** Runs the state machines of a unit. Each is a program that yields the condition which it waits for. */
export class Engines {
  private readonly running: Engine[] = [];

  /** It takes its first step later in this turn, and so never in the middle of a cache's transition. */
  start(engine: Program<void>): void {
    this.running.push({ program: engine[Symbol.iterator](), awaits: () => true });
  }

  get anyReady(): boolean {
    return this.running.length > 0 && this.running.some((engine) => engine.awaits());
  }

  /** Gives each that is ready one step, oldest first. Returns whether any was: it may have readied another. */
  resume(): boolean {
    let stepped = false;
    for (let i = 0; i < this.running.length; i++) {
      const engine = this.running[i];
      if (!engine.awaits()) continue;
      stepped = true;
      const step = engine.program.next();
      if (step.done) this.running.splice(i--, 1);
      else engine.awaits = step.value as Condition;
    }
    return stepped;
  }
}
