/** What a design, a workload or a program is written with. A user's module gets this as `brownout`, installed or not. */
import type { Design } from '../designs/design.js';
import type { Address } from '../machine/bytes.js';
import type { Cpu } from '../machine/cpu.js';
import { choice, count, type Fields, flag, size } from '../machine/fields.js';
import type { Program } from '../machine/program.js';
import type { Random } from '../machine/random.js';
import type { HeapEditor, Ref, Transaction, Tx } from '../runtime/transaction.js';

export type { Installation, Mutant, Session, Setup, Thread } from '../designs/design.js';
export { Restart, TooLarge } from '../designs/design.js';
export { type ArenaHeap, reserveArenaHeap } from '../designs/kit/arena-allocator.js';
export { InPlaceSession, inPlaceData } from '../designs/kit/in-place-session.js';
export { Persistence } from '../designs/kit/persistence.js';
export { type Address, bytesOfWords, LINE_BYTES, type Line, WORD_BYTES } from '../machine/bytes.js';
export type { Cpu } from '../machine/cpu.js';
export type { Domain } from '../machine/description.js';
export { InputError } from '../machine/errors.js';
export { HtmAbort } from '../machine/htm-abort.js';
export { NOTHING, type Program } from '../machine/program.js';
export type { ActorId } from '../machine/topology.js';
export type {
  ControllerHost,
  ControllerUnit,
  CoreHost,
  CoreUnit,
  SliceHost,
  SliceUnit,
  Store,
  Units,
} from '../machine/unit.js';
export type { Ref, Tx } from '../runtime/transaction.js';

/** The kinds of a design's options. Each takes a default and a line of help; the default of a `choice` is its first word. */
export const option = Object.freeze({ count, size, flag, choice });

type Optional = 'summary' | 'domains' | 'options' | 'mutants' | 'probes';

/** Without `domains`, it works in `adr` alone. Its units' notes are plain data. */
interface UserDesign<F extends Fields = Fields>
  extends Omit<Design<F>, Optional | 'sheet' | 'paper' | 'notes'>,
    Partial<Pick<Design<F>, Optional>> {}

// The package's types are one file, where a second `Design` would get a made-up name.
export type { UserDesign as Design };

type Property = number | string | boolean;

export interface WorkloadContext<P> {
  /** With the values that the user has set. */
  readonly properties: P;
  readonly seed: number;
}

export interface Workload<P = Record<string, Property>> {
  /** The defaults of what `-p` can set. */
  readonly properties?: P;
  readonly defaultTransactions?: number;
  /** If it allocates more than a few MiB. */
  readonly heap?: { readonly initialBytes?: number; readonly bytesPerTransaction?: number };
  /** True if its transactions have a `stage`. */
  readonly hasStages?: boolean;
  /** Builds the initial data, and returns the root object. */
  load(tx: Tx, context: WorkloadContext<P> & { readonly random: Random }): Program<Ref>;
  /** Returns what gives the thread's next transaction. That is told what the last one returned. */
  thread(
    context: WorkloadContext<P> & {
      readonly index: number;
      readonly threads: number;
      readonly random: Random;
    },
  ): (outcome?: unknown) => Pick<Transaction, 'body'> & Partial<Transaction>;
  /** Throws, or returns false, if the invariant is broken. */
  check(tx: Tx, context: WorkloadContext<P>): Program<unknown>;
  /** Emits each key with its value, which makes the digest. */
  contents?(
    tx: Tx,
    context: WorkloadContext<P> & { emit(key: number, value: Uint8Array): void },
  ): Program<void>;
  /** Recomputes what lazy stores wrote. */
  repair?(tx: HeapEditor & { readonly root: Ref }, context: WorkloadContext<P>): Program<void>;
}

/** `pm` is the page-aligned address of 16 MiB of persistent memory, which starts as zeros. */
export type Routine = (cpu: Cpu, pm: Address) => Program<unknown>;

export interface CheckedProgram {
  /** Each runs once, on a core of its own. */
  readonly threads: readonly Routine[];
  /** Runs on the rebooted machine after each power loss. A throw is a violation. */
  readonly recover: Routine;
  /** Runs first, and all that it writes is made durable. */
  readonly setup?: Routine;
}

/** These three only give their argument its types. It is checked when it is run. */
export function defineDesign<F extends Fields = Record<never, never>>(design: UserDesign<F>): UserDesign<F> {
  return design;
}

export function defineWorkload<P extends Record<string, Property>>(workload: Workload<P>): Workload<P> {
  return workload;
}

export function defineProgram(program: CheckedProgram): CheckedProgram {
  return program;
}
