import type { ActorFactory, Phase, Status } from '../machine/actor.js';
import type { Event } from '../machine/event.js';
import type { Machine } from '../machine/machine.js';
import type { NoteCodec } from '../machine/message.js';
import type { Schedule } from '../machine/schedule.js';
import type { Fault } from './faults.js';

/** All that a fabric needs to make a machine's actors and to carry their messages. */
export interface Blueprint {
  readonly machine: Machine;
  readonly createActor: ActorFactory;
  readonly notes: NoteCodec | undefined;
  /** Absent for the undisturbed machine. */
  readonly schedule?: Schedule;
  /** The partial failures to come in this boot's work. */
  readonly faults?: readonly Fault[];
}

/** Each boot, counted from 1, gets a new blueprint, so that no object of a design's outlives a power loss. */
export type BlueprintSource = (boot: number) => Blueprint;

/**
 * How a phase ended. `quiet`: no message is in flight and no timer is armed. `interrupted`: the driver asked, or a fault cut the power.
 * `stuck`: the budget of steps passed without progress.
 */
export type PhaseEnd = 'quiet' | 'interrupted' | 'stuck';

export interface Snapshot {
  /** The latest clock of any actor. */
  readonly now: number;
  /** By actor id. */
  readonly actors: readonly Status[];
  readonly messagesInFlight: number;
  /** By fault: the cycle, or NOT_FIRED. */
  readonly faultsFiredAt?: readonly number[];
}

/** A machine that can be switched on, driven and switched off, wherever its actors are. */
export interface Fabric {
  readonly kind: 'local' | 'cluster';
  /** Gets each thread's events in their order. Those of different threads may come in any order. */
  onEvent: (event: Event) => void;
  /** Called now and then during a long phase. */
  onTick: () => void;
  /** Builds every actor from its regions. By the end, `onEvent` has had all events of the boot before. */
  boot(): Promise<void>;
  run(phase: Phase, stepBudget: number): Promise<PhaseEnd>;
  /** Makes `run` return as soon as it can. Only `snapshot` and `cutPower` may follow. */
  interrupt(): void;
  snapshot(): Promise<Snapshot>;
  /** Everything but the regions is lost. Returns how many processes were killed for that. */
  cutPower(): Promise<number>;
  close(): Promise<void>;
}
