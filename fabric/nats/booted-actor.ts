import { brownout as wire } from '#proto';
import { LINE_BYTES } from '../../machine/bytes.js';
import { assert } from '../../machine/errors.js';
import { fromWire, toWire } from '../../machine/message.js';
import type { Blueprint } from '../fabric.js';
import { FreeRunningPort } from './free-running-port.js';
import type { Journal } from './journal.js';
import { batches, COORDINATOR, eventBytes, IncomingLinks } from './links.js';

/** Timers that one turn fires, before it looks at its inbox again. */
const TIMERS_PER_TURN = 32;

/** An actor in one epoch: frames come in, turns are journalled, and frames go out. */
export class BootedActor {
  private readonly port: FreeRunningPort;
  private readonly incoming: IncomingLinks;
  /** The last number sent on each link, by the receiver's name. */
  private readonly sequences = new Map<string, number>();
  private eventsSent = 0;

  constructor(
    name: string,
    private readonly blueprint: Blueprint,
    private readonly journal: Journal,
    private readonly publish: (receiver: string, packet: Uint8Array) => void,
  ) {
    const { topology } = blueprint.machine;
    const seat = topology.seats.find((candidate) => candidate.name === name);
    assert(seat, `the machine has no actor called ${name}`);
    this.port = new FreeRunningPort(blueprint, seat.id, journal.regions, (event) => journal.record(event));
    this.incoming = new IncomingLinks(journal.epoch, (id) => topology.nameOf(id));
  }

  get timerArmed(): boolean {
    return this.port.timerArmed;
  }

  begin({ phase, time }: wire.Command.Begin.$Properties): void {
    this.port.now = Math.max(this.port.now, time ?? 0);
    this.blueprint.schedule?.begin(phase ?? 0);
    this.port.actor.begin(phase ?? 0);
  }

  receive(frame: wire.Frame.$Properties): void {
    if (!this.incoming.admit(frame)) return;
    for (const encoded of frame.messages ?? []) {
      const message = fromWire(encoded, this.blueprint.notes);
      message.from = frame.from ?? 0;
      message.to = this.port.id;
      this.port.deliver(message);
    }
  }

  /** The journal comes first: a kill at any moment then leaves a state that the hardware could have left. */
  endTurn(): void {
    const { port } = this;
    const { notes, machine } = this.blueprint;
    for (let fired = 0; fired < TIMERS_PER_TURN && port.timerArmed; fired++) port.fireTimer();
    const events = this.journal.commit();
    for (const [to, sent] of port.outbox) {
      for (const batch of batches(sent, () => 2 * LINE_BYTES)) {
        this.sendFrame(machine.topology.nameOf(to), {
          messages: batch.map((message) => toWire(message, notes)),
        });
      }
    }
    port.outbox.clear();
    for (const batch of batches(events, eventBytes)) this.sendFrame(COORDINATOR, { events: batch });
    this.eventsSent += events.length;
  }

  private sendFrame(receiver: string, contents: wire.Frame.$Properties): void {
    this.sequences.set(receiver, (this.sequences.get(receiver) ?? 0) + 1);
    this.publishFrame(receiver, contents);
  }

  private publishFrame(receiver: string, contents: wire.Frame.$Properties): void {
    const frame = {
      epoch: this.journal.epoch,
      from: this.port.id,
      sequence: this.sequences.get(receiver),
      ...contents,
    };
    this.publish(receiver, wire.Packet.encode({ frame }).finish());
  }

  /** A lost last frame leaves no gap, so now and then each link repeats its last number. */
  sendHeartbeats(): void {
    for (const receiver of this.sequences.keys()) this.publishFrame(receiver, {});
  }

  report(withStatus: boolean): wire.Report.$Properties {
    const { now, messagesSent, messagesReceived, timerArmed, steps, progressCount } = this.port;
    const status = withStatus ? this.port.status() : undefined;
    return {
      now,
      messagesSent,
      messagesReceived,
      timerArmed,
      steps,
      progress: progressCount,
      eventsSent: this.eventsSent,
      status: status && { ...status, waits: [...status.waits] },
    };
  }
}
