import type { ActorId } from '../../machine/topology.js';
import type { CoreHost, CoreUnit } from '../../machine/unit.js';
import { type Note, Step } from './notes.js';

/** The commands for whose answers a core waits. */
const ANSWERED: readonly number[] = [Step.OPEN, Step.CLOSE, Step.CLOSE_AND_WAIT];

/**
 * Carries a core's commands to the leader, as uncached accesses to its registers would. An opcode is a note's step. It has
 * no part in the caches or in the hardware transaction.
 */
export class CommandPort implements CoreUnit {
  private wrap = 0;
  private durableTransactions = 0;

  constructor(private readonly host: CoreHost) {}

  execute(step: number, value: number): void {
    const { host, wrap } = this;
    host.tally.count('commands');
    host.send(host.machine.topology.controllers[0], { step, wrap, value });
    if (!ANSWERED.includes(step)) host.retire(0);
  }

  receive(_from: ActorId, { step, wrap, value }: Note): void {
    if (step === Step.DURABLE) return this.reportDurableUpTo(value);
    this.wrap = wrap;
    this.host.retire(wrap);
  }

  /** This core's earlier transactions have earlier end timestamps. */
  private reportDurableUpTo(transaction: number): void {
    while (this.durableTransactions <= transaction) this.host.reportDurable(this.durableTransactions++);
  }
}
