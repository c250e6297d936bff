import type { ActorContext } from '../../machine/actor.js';
import { Kind, Message } from '../../machine/message.js';
import type { ActorId } from '../../machine/topology.js';
import type { Directory } from './directory.js';
import type { MemorySide } from './memory-side.js';

/** A slice's part in `wbinvd`: it evicts a socket's lines, and answers once the controllers have their bytes. */
export class Sweep {
  private readonly running: Iterator<unknown>[] = [];

  constructor(
    private readonly context: ActorContext,
    private readonly directory: Directory,
    private readonly memory: MemorySide,
  ) {}

  start(core: ActorId): void {
    this.running.push(this.sweep(core));
  }

  /** Called after each message. Sweeps take turns. */
  proceed(): void {
    while (this.running.length > 0 && this.running[0].next().done) this.running.shift();
  }

  private *sweep(core: ActorId): Generator<void> {
    const { directory, memory } = this;
    const { machine, port } = this.context;
    const { socket } = machine.topology.seats[core];
    const evicted = [];
    for (let slot = 0; slot < directory.array.lines.length; slot++) {
      while (memory.isBackedUp) yield;
      if (!directory.isCachedFor(socket, slot)) continue;
      evicted.push(directory.array.lines[slot]);
      directory.replacement.evict(slot);
    }
    for (const line of evicted) while (directory.replacement.isLeaving(line)) yield;
    const allAccepted = memory.watchWritesSoFar();
    while (!allAccepted()) yield;
    port.send(core, new Message(Kind.WBINVD_DONE), machine.description['llc.latency']);
  }
}
