import type { ActorContext } from '../../machine/actor.js';
import { ProgramError } from '../../machine/errors.js';
import { Kind, Message } from '../../machine/message.js';
import { Choice } from '../../machine/schedule.js';
import type { L1 } from './l1.js';
import type { MemoryOrder } from './memory-order.js';
import { BLOCKED } from './pipeline.js';
import type { Speculation } from './speculation.js';

type Feature = 'htm.suspend' | 'htm.rollbackOnly' | 'htm.flushes';

/** The instructions that begin, pause and end a hardware transaction. Each returns its latency, or BLOCKED. */
export class HtmInstructions {
  atCommit: (() => void) | undefined;
  private readonly latency: number;
  private readonly suspendLatency: number;
  /** Grows by `htm.abortRate` at each begin; a whole one is an abort. */
  private abortsOwed = 0;
  private pauseOwed = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly l1: L1,
    private readonly order: MemoryOrder,
    private readonly speculation: Speculation,
  ) {
    const { description } = context.machine;
    this.latency = Math.max(1, description['htm.latency']);
    this.suspendLatency = Math.max(1, description['htm.suspendLatency']);
  }

  require(feature: Feature, instruction: string): void {
    if (!this.context.machine.description[feature])
      throw new ProgramError(`${instruction} needs the setting ${feature}=true`);
  }

  private requireTracking(instruction: string): void {
    const { isTracking, isSuspended } = this.speculation;
    if (isTracking) return;
    throw new ProgramError(
      `${instruction} ${isSuspended ? 'in a suspended' : 'outside a'} hardware transaction`,
    );
  }

  /** Earlier flushes may stay outstanding, but must have taken their bytes before any become speculative. */
  private get hasLeftPlainCode(): boolean {
    return this.order.buffer.size === 0 && this.order.flushes.allSent();
  }

  begin(tracksLoads: boolean): number {
    const { speculation } = this;
    if (speculation.isOpen) this.requireTracking('xbegin');
    else if (!this.hasLeftPlainCode || this.l1.unit?.beginningTransaction?.() === false) return BLOCKED;
    speculation.begin(tracksLoads);
    if (speculation.depth === 1) {
      this.pauseOwed = 0;
      this.planSpuriousAbort();
    }
    return this.latency;
  }

  /** For a flush inside a transaction. An emulation on real hardware pauses for it only after the commit. */
  putOffPause(): number {
    this.pauseOwed += this.context.machine.description['core.pauseAfterFlush'];
    return 1;
  }

  private planSpuriousAbort(): void {
    const { chooser, machine, port } = this.context;
    this.abortsOwed += machine.description['htm.abortRate'];
    if (this.abortsOwed >= 1) {
      this.abortsOwed--;
      return this.speculation.abort('spurious');
    }
    const after = chooser?.choose(Choice.spuriousAbort) ?? 0;
    if (after > 0)
      port.wake(after - 1, Object.assign(new Message(Kind.TIMER), { id: this.speculation.begun }));
  }

  /** The timer bears the number of the transaction that it was meant for. */
  timerFired({ id }: Message): void {
    if (id === this.speculation.begun) this.speculation.abort('spurious');
  }

  /** The store buffer is emptied each way, so that it never holds speculative and plain stores at once. */
  suspend(): number {
    this.requireTracking('xsuspend');
    if (this.order.buffer.size > 0) return BLOCKED;
    this.speculation.suspend();
    return this.suspendLatency;
  }

  resume(): number {
    if (!this.speculation.isSuspended) throw new ProgramError('xresume without xsuspend');
    if (!this.hasLeftPlainCode) return BLOCKED;
    this.speculation.resume();
    return this.suspendLatency;
  }

  /** Nothing may be outstanding: a fill could need a written line's way, and a flush could wait for a held recall. */
  seal(): number {
    const { l1, speculation } = this;
    this.requireTracking('xendPersist');
    if (speculation.depth > 1) throw new ProgramError('xendPersist in a nested hardware transaction');
    if (!this.order.fullFence() || l1.misses.size > 0 || l1.unit?.sealing?.() === false) return BLOCKED;
    speculation.isSealed = true;
    this.atCommit?.();
    return 1;
  }

  end(): number {
    const { l1, speculation } = this;
    this.requireTracking('xend');
    if (speculation.depth > 1) {
      speculation.depth--;
      return this.latency;
    }
    if (l1.unit?.committing && !speculation.isSealed && this.seal() === BLOCKED) return BLOCKED;
    const { isSealed } = speculation;
    const awaitsSpill = l1.speculative.spilled.size > 0 && l1.misses.size > 0;
    if (!this.hasDrained || awaitsSpill || l1.unit?.committing?.() === false) return BLOCKED;
    l1.speculative.commit();
    if (!isSealed) this.atCommit?.();
    return this.latency + this.pauseOwed;
  }

  private get hasDrained(): boolean {
    const { order, context } = this;
    return context.machine.description['htm.commitFences'] ? order.fullFence() : order.buffer.size === 0;
  }
}
