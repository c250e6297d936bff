import type { Program } from '../../machine/program.js';

type Running = Iterator<unknown, unknown, undefined>;

const SUSPENDED: IteratorResult<unknown> = { done: false, value: undefined };

/** A program on the stack. To its caller it is an iterator that suspends at most once. */
class Frame {
  private hasStarted = false;
  private result: IteratorResult<unknown> | undefined = undefined;
  private thrown: unknown = undefined;

  constructor(
    private readonly running: Running,
    private readonly frames: Frame[],
  ) {}

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<unknown> {
    if (!this.hasStarted) {
      this.hasStarted = true;
      this.frames.push(this);
      if (!this.advance()) return SUSPENDED;
    }
    if (this.result === undefined) throw this.thrown;
    return this.result;
  }

  /** Returns whether it has ended, and so left the stack. */
  advance(): boolean {
    try {
      const step = this.running.next();
      if (!step.done) return false;
      this.result = step;
    } catch (thrown) {
      this.thrown = thrown;
    }
    this.frames.pop();
    return true;
  }
}

/**
 * JavaScript resumes a generator through every `yield*` above it, and a core does that after most instructions.
 * A program that was entered with `call` is resumed directly, and its callers only once it has ended.
 */
export class CallStack {
  private root: Running | undefined = undefined;
  private readonly frames: Frame[] = [];

  get isEmpty(): boolean {
    return this.root === undefined;
  }

  start(program: Program<void>): void {
    this.root = program[Symbol.iterator]();
  }

  call<T>(program: Program<T>): Program<T> {
    return new Frame(program[Symbol.iterator](), this.frames) as Program<T>;
  }

  resume(): void {
    const { frames } = this;
    while (frames.length > 0) if (!frames[frames.length - 1].advance()) return;
    if (this.root?.next().done) this.root = undefined;
  }
}
