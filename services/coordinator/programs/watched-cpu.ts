/** Stands between a user's program and its core, to catch slips and to know which line issued what. */
import type { Cpu } from '../../../machine/cpu.js';
import { InputError, MachineFault, messageOf, ProgramError } from '../../../machine/errors.js';
import type { Program } from '../../../machine/program.js';
import type { Routine, UserProgram } from './user-program.js';

const INSTRUCTIONS = [
  ...[
    'load',
    'loadNarrow',
    'loadBytes',
    'loadWide',
    'store',
    'storeNarrow',
    'storeBytes',
    'storeWide',
    'storeNt',
    'storeNtWide',
  ],
  ...[
    'cas',
    'fetchAdd',
    'exchange',
    'clwb',
    'clflushopt',
    'clflush',
    'pcommit',
    'wbinvd',
    'sfence',
    'mfence',
    'prefetch',
  ],
  ...['rdtscp', 'compute', 'spinUntil', 'spinUntilAll', 'htm', 'xabort'],
];

/** An instruction that a program has issued. */
export interface Issued {
  readonly name: string;
  readonly args: readonly unknown[];
  /** Such as `queue.js:12`. */
  readonly site: string;
  result?: unknown;
}

/** Finding a line costs a stack trace, so it is done only while someone listens. */
export interface Listener {
  issued(instruction: Issued): void;
  completed(instruction: Issued): void;
}

function siteIn(stack: string | undefined, { path, file }: UserProgram): string | undefined {
  const frames = stack?.split('\n').filter((frame) => /^\s+at /.test(frame) && frame.includes(`${path}:`));
  const line = frames?.[0]?.split(`${path}:`)[1].match(/^\d+/)?.[0];
  return line && `${file}:${line}`;
}

export class WatchedRoutine {
  private readonly cpu: Cpu;
  private last: Issued | undefined;
  /** The last instruction has not been reached by a `yield*`. */
  private unclaimed = false;
  /** Instructions under way. While there is none, the program has no reason to yield. */
  private running = 0;

  constructor(
    private readonly program: UserProgram,
    private readonly core: Cpu,
    private readonly listener: Listener | undefined,
  ) {
    const methods = INSTRUCTIONS.map((name) => [name, (...args: unknown[]) => this.issue(name, args)]);
    this.cpu = Object.defineProperty(Object.fromEntries(methods), 'lastAbort', { get: () => core.lastAbort });
  }

  private issue(name: string, args: unknown[]): Program<unknown> {
    this.checkClaimed();
    const site = this.listener
      ? (siteIn(new Error().stack, this.program) ?? this.program.file)
      : this.program.file;
    const instruction: Issued = { name, args, site };
    this.last = instruction;
    this.unclaimed = true;
    this.listener?.issued(instruction);
    return this.execute(instruction);
  }

  private *execute(instruction: Issued): Program<unknown> {
    const { name, args } = instruction;
    this.unclaimed = false;
    if (name === 'htm') return yield* this.transact(instruction);
    this.running++;
    try {
      instruction.result = yield* (
        this.core as unknown as Record<string, (...args: unknown[]) => Program<unknown>>
      )[name](...args);
    } finally {
      this.running--;
    }
    this.listener?.completed(instruction);
    return instruction.result;
  }

  private *transact(instruction: Issued): Program<boolean> {
    const body = instruction.args[0] as (cpu: Cpu) => Program<unknown>;
    this.running++;
    try {
      instruction.result = yield* this.core.htm(() => this.drive(body(this.cpu)));
    } finally {
      this.running--;
    }
    this.listener?.completed(instruction);
    return instruction.result as boolean;
  }

  private checkClaimed(): void {
    if (this.unclaimed) throw new ProgramError(`cpu.${this.last?.name} was called without \`yield*\``);
  }

  private *drive(program: Program<unknown>): Program<void> {
    const outer = this.running;
    const steps = program[Symbol.iterator]();
    while (!steps.next().done) {
      if (this.running === outer) throw new ProgramError('`yield` stands where `yield*` is needed');
      yield;
    }
    this.checkClaimed();
  }

  /** Whatever the routine throws gets its file and line. */
  *run(routine: Routine, pm: number): Program<void> {
    try {
      yield* this.drive(routine(this.cpu, pm));
    } catch (error) {
      if (error instanceof MachineFault || error instanceof InputError) throw error;
      const ownSite =
        error instanceof Error && !(error instanceof ProgramError)
          ? siteIn(error.stack, this.program)
          : undefined;
      throw new Error(`${ownSite ?? this.last?.site ?? this.program.file}: ${messageOf(error)}`);
    }
  }
}
