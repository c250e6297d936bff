import type { Actor, Status } from '../machine/actor.js';
import { LINE_BYTES } from '../machine/bytes.js';
import type { Machine } from '../machine/machine.js';
import type { Message } from '../machine/message.js';
import type { ActorId, Topology } from '../machine/topology.js';

const HEADER_BYTES = 16;

/**
 * How long messages take, and how much each actor sends. Within a socket bandwidth is unlimited; between two
 * sockets messages queue for one link. On the cluster each actor has a copy, and so queues only behind itself.
 */
export class Interconnect {
  private readonly topology: Topology;
  private readonly sockets: number;
  private readonly cyclesPerByte: number;
  private readonly socketLinkFreeAt: Float64Array;
  /** By sender. */
  private readonly sent: { messages: number; localBytes: number; remoteBytes: number }[];

  constructor({ topology, description }: Machine) {
    this.topology = topology;
    this.sockets = description.sockets;
    this.cyclesPerByte = description.clock / description['link.socketBandwidth'];
    this.socketLinkFreeAt = new Float64Array(this.sockets ** 2);
    this.sent = topology.seats.map(() => ({ messages: 0, localBytes: 0, remoteBytes: 0 }));
  }

  /** Carries a message that is sent in cycle `now`, and returns how many cycles that takes. */
  carry(from: ActorId, to: ActorId, message: Message, now: number): number {
    const { topology } = this;
    const bytes = message.data === null ? HEADER_BYTES : HEADER_BYTES + LINE_BYTES;
    const latency = topology.latencyCycles(from, to);
    const sent = this.sent[from];
    sent.messages++;
    if (this.sockets > 1 && topology.seats[from].socket !== topology.seats[to].socket)
      return latency + this.waitForSocketLink(from, to, bytes, now);
    sent.localBytes += bytes;
    return latency;
  }

  private waitForSocketLink(from: ActorId, to: ActorId, bytes: number, now: number): number {
    const { seats } = this.topology;
    this.sent[from].remoteBytes += bytes;
    const link = seats[from].socket * this.sockets + seats[to].socket;
    const start = Math.max(now, this.socketLinkFreeAt[link]);
    this.socketLinkFreeAt[link] = start + bytes * this.cyclesPerByte;
    return Math.floor(start - now);
  }

  /** An actor's status, with its traffic among the counters. */
  statusOf(id: ActorId, actor: Actor): Status {
    return {
      counters: { ...actor.counters(), ...this.sent[id] },
      occupancy: actor.occupancy(),
      waits: actor.waits(),
    };
  }
}
