import type { Status } from '../machine/actor.js';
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
    const { seats } = this.topology;
    const bytes = HEADER_BYTES + (message.data ? LINE_BYTES : 0);
    const latency = this.topology.latencyCycles(from, to);
    const sent = this.sent[from];
    sent.messages++;
    if (seats[from].socket === seats[to].socket) {
      sent.localBytes += bytes;
      return latency;
    }
    sent.remoteBytes += bytes;
    const link = seats[from].socket * this.sockets + seats[to].socket;
    const start = Math.max(now, this.socketLinkFreeAt[link]);
    this.socketLinkFreeAt[link] = start + bytes * this.cyclesPerByte;
    return latency + Math.floor(start - now);
  }

  /** An actor's status, with its traffic among the counters. */
  withTraffic(id: ActorId, status: Status): Status {
    return { ...status, counters: { ...status.counters, ...this.sent[id] } };
  }
}
