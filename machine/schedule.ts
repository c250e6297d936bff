/**
 * Wherever real hardware could act in more than one way, an actor asks its chooser. The answer 0 is always what
 * the undisturbed machine does, and figures come from that machine, which has no chooser at all.
 */
import type { brownout as wire } from '#proto';
import type { ActorId } from './topology.js';

export const Choice = Object.freeze({
  /** Extra cycles for a message. */
  linkDelay: 0,
  /** Cycles for which a core stalls before its next instruction. */
  stall: 1,
  /** Cycles for which a store stays in the store buffer at least. */
  storeDelay: 2,
  /** Cycles by which a clwb, a clflushopt or a combining buffer falls behind later stores. */
  flushDelay: 3,
  /** Whether a clwb, a clflushopt or a non-temporal store passes earlier stores to other lines. */
  overtake: 4,
  /** One more than the cycles after which an L1 evicts the line that it has just written. */
  l1Eviction: 5,
  /** The same for a slice, and a line that has just become dirty there. */
  llcEviction: 6,
  /** Cycles for which a write stays in a controller's queue at least. */
  queueDelay: 7,
  /** One more than the cycles after which a hardware transaction aborts for no reason. */
  spuriousAbort: 8,
  /** Cycles by which a program starts late. */
  lateStart: 9,
  /** Extra cycles for a message between a design's units. They are few, and its races are among them. */
  noteDelay: 10,
  /** Whether a non-temporal store goes through the cache after all, as a store and a clflushopt. */
  ignoredHint: 11,
});
export type Choice = (typeof Choice)[keyof typeof Choice];

export interface Chooser {
  choose(choice: Choice): number;
}

/** All the choices of one boot. Each actor has a chooser of its own, so that it works in a process of its own. */
export interface Schedule {
  chooserFor(actor: ActorId): Chooser;
  /** Called before the actors begin each phase. */
  begin(phase: wire.Phase): void;
}
