/**
 * Units are the hardware that a design attaches to a core, a slice or a controller. Hooks are named for the
 * event in the hardware, never for a design, and each is optional.
 */
import type { ActorContext, Wait } from './actor.js';
import type { Line } from './bytes.js';
import type { Machine } from './machine.js';
import { Kind, Message } from './message.js';
import type { Program } from './program.js';
import type { Region } from './regions.js';
import type { LineWrite } from './saved-lines.js';
import type { Counting } from './tally.js';
import type { ActorId, Seat } from './topology.js';

export interface Unit {
  /** A note from another unit, or from this one's own timer. */
  receive?(from: ActorId, note: object): void;
  /** What the hardware would have done on residual energy. It runs at the next boot, and may be cut short. */
  powerUp?(): void;
  waits?(): Wait[];
}

/** What every unit can do. */
export interface UnitHost {
  readonly machine: Machine;
  readonly seat: Seat;
  readonly tally: Counting;
  /** For counters alone. */
  now(): number;
  /** Sends a message of the design's own protobuf type to the unit of another actor. */
  send(to: ActorId, note: object): void;
  wake(delayCycles: number, note: object): void;
  region(name: string): Region;
}

export interface CacheUnit extends Unit {
  filled?(line: Line): void;
  /** The line has left the cache, for whatever reason. */
  evicted?(line: Line): void;
}

export interface CoreUnit extends CacheUnit {
  /** `cpu.extension` was issued and the store buffer is empty. The core stalls until `retire`. */
  execute?(opcode: number, operand: number): void;
  /** A store was performed in the L1. */
  stored?(line: Line): void;
  /** A dirty line's bytes are about to leave the L1: it is evicted, flushed or wanted by another core. */
  writingBack?(line: Line): void;
  /** A controller has accepted a `writeThrough`. */
  flushed?(line: Line, tag: number): void;
}

export interface CoreHost extends UnitHost {
  retire(result: number): void;
  /** Sends a dirty line to its controller with a tag other than 0. Every cached copy is then clean. */
  writeThrough(line: Line, tag: number): void;
}

/** An entry of a controller's write queue. Its line, bytes and tag are persistent; the rest is not. */
export interface QueuedWrite extends LineWrite {
  /** Barred from the media until `release`. */
  readonly held: boolean;
  /** The entry for the same line that must reach the media first. */
  behind: QueuedWrite | null;
}

export interface ControllerUnit extends Unit {
  /** Whether to hold a write that enters the queue, or is found there at a boot. */
  holds?(write: LineWrite): boolean;
}

export interface ControllerHost extends UnitHost {
  /** Oldest first. */
  readonly queue: readonly QueuedWrite[];
  /** Whether a write waits for room that only the release of a held entry can make. */
  isJammed(): boolean;
  release(entry: QueuedWrite): void;
  discard(entry: QueuedWrite): void;
  /** Starts a state machine, written as a program over the three operations below. */
  start(engine: Program<void>): void;
  until(condition: () => boolean): Program<void>;
  /** These two go straight to the banks, past the queue. A write ends when all its lines are durable. */
  readMedia(line: Line): Program<Uint8Array>;
  writeMedia(first: Line, bytes: Uint8Array): Program<void>;
}

export interface Units {
  core?(host: CoreHost): CoreUnit;
  slice?(host: UnitHost): CacheUnit;
  controller?(host: ControllerHost): ControllerUnit;
}

export function unitHost(
  { machine, seat, port }: ActorContext,
  tally: Counting,
  delayCycles: number,
): UnitHost {
  const carrying = (note: object): Message => {
    const message = new Message(Kind.UNIT);
    message.note = note;
    return message;
  };
  return {
    machine,
    seat,
    tally,
    now: () => port.now,
    send: (to, note) => port.send(to, carrying(note), delayCycles),
    wake: (delay, note) => port.wake(delay, carrying(note)),
    region: (name) => port.region(name),
  };
}
