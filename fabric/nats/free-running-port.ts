import type { Actor, Port, Status } from '../../machine/actor.js';
import type { Event } from '../../machine/event.js';
import type { Message } from '../../machine/message.js';
import type { Region, Regions } from '../../machine/regions.js';
import type { ActorId } from '../../machine/topology.js';
import type { Blueprint } from '../fabric.js';
import { Interconnect } from '../interconnect.js';
import { TimeHeap } from '../time-heap.js';

/**
 * One boot of one actor on the cluster, under the cluster's clock rule, with no I/O. The clock jumps to each
 * message's time of arrival, and a timer fires when the clock passes it or when no message waits.
 */
export class FreeRunningPort implements Port {
  readonly actor: Actor;
  /** What this turn has sent, by receiver. */
  readonly outbox = new Map<ActorId, Message[]>();
  now = 0;
  messagesSent = 0;
  messagesReceived = 0;
  steps = 0;
  progressCount = 0;
  private readonly interconnect: Interconnect;
  private readonly timers = new TimeHeap();

  constructor(
    blueprint: Blueprint,
    readonly id: ActorId,
    private readonly regions: Regions,
    readonly record: (event: Event) => void,
  ) {
    const { machine } = blueprint;
    this.interconnect = new Interconnect(machine);
    this.actor = blueprint.createActor({
      machine,
      seat: machine.topology.seats[id],
      chooser: blueprint.schedule?.chooserFor(id),
      port: this,
    });
  }

  get timerArmed(): boolean {
    return this.timers.size > 0;
  }

  status(): Status {
    return this.interconnect.withTraffic(this.id, this.actor.status());
  }

  deliver(message: Message): void {
    while (this.timers.nextTime <= Math.max(this.now, message.time)) this.fireTimer();
    this.messagesReceived++;
    this.handle(message);
  }

  fireTimer(): void {
    this.handle(this.timers.pop());
  }

  private handle(message: Message): void {
    this.now = Math.max(this.now, message.time);
    this.steps++;
    this.actor.receive(message);
  }

  send(to: ActorId, message: Message, delayCycles: number): void {
    message.time = this.now + delayCycles + this.interconnect.carry(this.id, to, message, this.now);
    const messages = this.outbox.get(to);
    if (messages) messages.push(message);
    else this.outbox.set(to, [message]);
    this.messagesSent++;
  }

  wake(delayCycles: number, message: Message): void {
    message.from = this.id;
    message.to = this.id;
    message.time = this.now + delayCycles;
    this.timers.push(message);
  }

  advance(cycles: number): boolean {
    if (this.timers.nextTime <= this.now + cycles) return false;
    this.now += cycles;
    return true;
  }

  region(name: string): Region {
    return this.regions.open(name);
  }

  progress(): void {
    this.progressCount++;
  }
}
