import { brownout as wire } from '#proto';
import type { Actor, Phase, Port } from '../../machine/actor.js';
import { type Event, eventFromWire } from '../../machine/event.js';
import { fromWire, type Message, toWire } from '../../machine/message.js';
import type { Image, Region, Regions } from '../../machine/regions.js';
import { Choice, type Chooser } from '../../machine/schedule.js';
import type { ActorId, Topology } from '../../machine/topology.js';
import type { Blueprint, PhaseEnd, Snapshot } from '../fabric.js';
import { Interconnect } from '../interconnect.js';
import { EventQueue } from './event-queue.js';

/** Ways to watch and to disturb a simulation. */
export interface Taps {
  /** Passes every message and event through its protobuf encoding, which must change nothing. */
  readonly encode?: boolean;
  /** Sees each message as it is sent, and may return extra cycles for it. Its link stays FIFO. */
  readonly onSend?: (message: Message, simulation: Simulation) => number | undefined;
  /** Sees each message just before it is handled. After `halt` it never is. */
  readonly beforeTurn?: (message: Message, simulation: Simulation) => void;
  readonly afterTurn?: (message: Message, simulation: Simulation) => void;
}

/** One boot of a machine in one process, in exact emulated time. */
export class Simulation {
  readonly actors: readonly Actor[];
  readonly queue = new EventQueue();
  readonly topology: Topology;
  phase: Phase | undefined = undefined;
  halted = false;
  /** While it is set no instruction completes in place, so that a tap can look between any two of them. */
  endsTurnsEarly = false;
  /** Messages and timers handled, and instructions completed in place. */
  steps = 0;
  private stepsAtProgress = 0;
  private inFlight = 0;
  private readonly encodes: boolean;
  private readonly isDisturbed: boolean;
  private readonly interconnect: Interconnect;
  private readonly choosers: readonly (Chooser | undefined)[];
  /** When the last message on each link arrives. */
  private readonly linkBusyUntil: number[];

  constructor(
    private readonly blueprint: Blueprint,
    readonly image: Image,
    private readonly onEvent: (event: Event) => void,
    private readonly taps: Taps = {},
  ) {
    const { machine } = blueprint;
    this.topology = machine.topology;
    this.encodes = taps.encode ?? false;
    this.isDisturbed = taps.onSend !== undefined || blueprint.schedule !== undefined;
    this.interconnect = new Interconnect(machine);
    this.linkBusyUntil = new Array(this.topology.seats.length ** 2).fill(0);
    this.choosers = this.topology.seats.map(({ id }) => blueprint.schedule?.chooserFor(id));
    this.actors = this.topology.seats.map((seat) =>
      blueprint.createActor({
        machine,
        seat,
        chooser: this.choosers[seat.id],
        port: new LocalPort(this, seat.id, image[seat.id]),
      }),
    );
  }

  begin(phase: Phase): void {
    this.phase = phase;
    this.blueprint.schedule?.begin(phase);
    this.progress();
    for (const actor of this.actors) actor.begin(phase);
  }

  /** Goes on until the phase ends, or returns nothing after `maxSteps`. */
  proceed(stepBudget: number, maxSteps = Number.POSITIVE_INFINITY): PhaseEnd | undefined {
    const { queue, actors } = this;
    const { beforeTurn, afterTurn } = this.taps;
    const lastStep = this.steps + maxSteps;
    while (!this.halted) {
      if (queue.isEmpty) return 'quiet';
      if (this.steps - this.stepsAtProgress > stepBudget) return 'stuck';
      if (this.steps++ >= lastStep) return undefined;
      const message = queue.pop();
      beforeTurn?.(message, this);
      if (this.halted) break;
      if (message.from !== message.to) this.inFlight--;
      actors[message.to].receive(message);
      afterTurn?.(message, this);
    }
    return 'interrupted';
  }

  /** Nothing more happens after this turn, and a core in mid-turn stops at its next instruction. */
  halt(): void {
    this.halted = true;
  }

  progress(): void {
    this.stepsAtProgress = this.steps;
  }

  send(from: ActorId, to: ActorId, original: Message, delayCycles: number): void {
    const message = this.encodes ? this.reencode(original) : original;
    message.from = from;
    message.to = to;
    const extra = this.isDisturbed ? this.extraCyclesFor(message) : 0;
    const link = from * this.actors.length + to;
    const earliest =
      this.queue.now + delayCycles + extra + this.interconnect.carry(from, to, message, this.queue.now);
    message.time = Math.max(earliest, this.linkBusyUntil[link]);
    this.linkBusyUntil[link] = message.time;
    this.inFlight++;
    this.queue.push(message);
  }

  private extraCyclesFor(message: Message): number {
    const choice = message.note ? Choice.noteDelay : Choice.linkDelay;
    return (this.taps.onSend?.(message, this) ?? 0) + (this.choosers[message.from]?.choose(choice) ?? 0);
  }

  private reencode(message: Message): Message {
    const { notes } = this.blueprint;
    return fromWire(wire.Message.decode(wire.Message.encode(toWire(message, notes)).finish()), notes);
  }

  record(event: Event): void {
    this.onEvent(this.encodes ? eventFromWire(wire.Event.decode(wire.Event.encode(event).finish())) : event);
  }

  snapshot(): Snapshot {
    return {
      now: this.queue.now,
      actors: this.actors.map((actor, id) => this.interconnect.statusOf(id, actor)),
      messagesInFlight: this.inFlight,
    };
  }
}

class LocalPort implements Port {
  private readonly queue: EventQueue;

  constructor(
    private readonly simulation: Simulation,
    private readonly id: ActorId,
    private readonly regions: Regions,
  ) {
    this.queue = simulation.queue;
  }

  get now(): number {
    return this.queue.now;
  }

  send(to: ActorId, message: Message, delayCycles: number): void {
    this.simulation.send(this.id, to, message, delayCycles);
  }

  wake(delayCycles: number, message: Message): void {
    message.from = this.id;
    message.to = this.id;
    message.time = this.queue.now + delayCycles;
    this.queue.push(message);
  }

  advance(cycles: number): boolean {
    const time = this.queue.now + cycles;
    if (this.simulation.halted || this.simulation.endsTurnsEarly || !this.queue.isClearThrough(time))
      return false;
    this.queue.moveTo(time);
    this.simulation.steps++;
    return true;
  }

  region(name: string): Region {
    return this.regions.open(name);
  }

  record(event: Event): void {
    this.simulation.record(event);
  }

  progress(): void {
    this.simulation.progress();
  }
}
