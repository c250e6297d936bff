import type { ActorContext } from '../../machine/actor.js';
import { ProgramError } from '../../machine/errors.js';
import { Kind, Message } from '../../machine/message.js';
import { Choice } from '../../machine/schedule.js';
import type { L1 } from './l1.js';
import type { MemoryOrder } from './memory-order.js';
import { BLOCKED } from './pipeline.js';
import type { Speculation } from './speculation.js';

/** `xbegin` and `xend`. Each returns its latency, or BLOCKED. */
export class HtmInstructions {
  atCommit: (() => void) | undefined;
  private readonly latency: number;
  /** Grows by `htm.abortRate` at each begin; a whole one is an abort. */
  private abortsOwed = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly l1: L1,
    private readonly order: MemoryOrder,
    private readonly speculation: Speculation,
  ) {
    this.latency = Math.max(1, context.machine.description['htm.latency']);
  }

  /** Earlier flushes may stay outstanding, but must have taken their bytes before any become speculative. */
  begin(): number {
    const { order, speculation } = this;
    if (!speculation.isTracking && !(order.buffer.size === 0 && order.flushes.allSent())) return BLOCKED;
    speculation.begin();
    if (speculation.depth === 1) this.planSpuriousAbort();
    return this.latency;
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

  end(): number {
    const { speculation } = this;
    if (!speculation.isTracking) throw new ProgramError('xend outside a hardware transaction');
    if (speculation.depth > 1) speculation.depth--;
    else if (this.order.fullFence()) {
      this.l1.commitSpeculation();
      this.atCommit?.();
    } else return BLOCKED;
    return this.latency;
  }
}
