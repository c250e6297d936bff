import type { Port } from '../../machine/actor.js';
import { ProgramError } from '../../machine/errors.js';
import { Kind, Message } from '../../machine/message.js';
import type { Program } from '../../machine/program.js';

/** What `Instruction.attempt` returns in place of a latency when the instruction has to wait. */
export const BLOCKED = -1;

/** The instruction in flight. */
export interface Instruction {
  /** Carries it out and returns its latency in cycles, or BLOCKED. It is tried again after each message. */
  attempt(): number;
  readonly result: unknown;
}

/** Instructions that one turn may complete in place. Without a bound, a loop of hits would never let go. */
const TURN_BUDGET = 256;

/**
 * What every instruction returns: one iterator, reused, which is its own result too. A hit is finished from
 * the start, so `yield*` passes through it without suspending the program's stack, and allocates nothing.
 */
class Step {
  done = true;
  value: unknown;
  mustSuspend = false;
  error: ProgramError | undefined;
  /** Issued, and not yet reached by a `yield*`. */
  unclaimed = false;

  [Symbol.iterator](): this {
    this.unclaimed = false;
    return this;
  }

  next(): this {
    this.done = !this.mustSuspend;
    this.mustSuspend = false;
    const { error } = this;
    this.error = undefined;
    if (error) throw error;
    return this;
  }
}

/** Runs one program in order: each instruction completes before the next is issued. */
export class Pipeline {
  /** Fires when the instruction in flight has had its latency. */
  readonly timer = new Message(Kind.TIMER);
  private readonly step = new Step();
  private program: Iterator<unknown, void, undefined> | undefined;
  private blocked: Instruction | undefined;
  private budget = 0;

  constructor(private readonly port: Port) {}

  get isRunning(): boolean {
    return this.program !== undefined;
  }

  start(program: Program<void>): void {
    this.program = program[Symbol.iterator]();
    this.step.unclaimed = false;
    this.port.wake(0, this.timer);
  }

  issue<T>(instruction: Instruction): Program<T> {
    const { step } = this;
    this.checkClaimed();
    const latency = instruction.attempt();
    step.unclaimed = true;
    step.value = instruction.result;
    step.mustSuspend = latency === BLOCKED || --this.budget < 0 || !this.port.advance(latency);
    if (latency === BLOCKED) this.blocked = instruction;
    else if (step.mustSuspend) this.port.wake(latency, this.timer);
    return step as Program<T>;
  }

  /** Throws if the last instruction was called without `yield*`. */
  checkClaimed(): void {
    if (this.step.unclaimed) throw new ProgramError('an instruction was called without `yield*`');
  }

  /** Tries the blocked instruction again, if there is one. */
  retry(): void {
    if (this.blocked === undefined) return;
    const latency = this.attemptOutsideProgram(this.blocked);
    if (latency === BLOCKED) return;
    this.step.value = this.blocked.result;
    this.blocked = undefined;
    if (this.port.advance(latency)) this.resume();
    else this.port.wake(latency, this.timer);
  }

  /** An error belongs to the program, at the instruction that caused it. */
  private attemptOutsideProgram(instruction: Instruction): number {
    try {
      return instruction.attempt();
    } catch (error) {
      if (!(error instanceof ProgramError)) throw error;
      this.step.error = error;
      return 0;
    }
  }

  resume(): void {
    this.budget = TURN_BUDGET;
    if (this.program?.next().done) this.program = undefined;
  }
}
