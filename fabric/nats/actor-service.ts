import type { Msg, NatsConnection } from 'nats';
import type { Logger } from 'pino';
import { brownout as wire } from '#proto';
import { assert, InputError, messageOf } from '../../machine/errors.js';
import type { Blueprint } from '../fabric.js';
import { BootedActor } from './booted-actor.js';
import type { Journal } from './journal.js';
import { batches, COORDINATOR, eventBytes, subjectOf } from './links.js';

export interface ActorServiceParts {
  readonly name: string;
  readonly cluster: string;
  readonly connection: NatsConnection;
  readonly journal: Journal;
  readonly log: Logger;
  readonly blueprintFor: (spec: wire.RunSpec.$Properties, epoch: number) => Blueprint;
}

/** An actor's process: it obeys the coordinator, and runs its actor from one boot to the next. */
export class ActorService {
  private booted: BootedActor | undefined;
  private turnScheduled = false;
  private failed = false;
  private recalling: { next: number; batches: Iterator<wire.Event.$Properties[]> } | undefined;

  constructor(private readonly parts: ActorServiceParts) {}

  /** One callback subscription, since order holds only within one. */
  async start(): Promise<void> {
    const { connection, cluster, name } = this.parts;
    connection.subscribe(subjectOf(cluster, name), {
      callback: (error, delivery) => (error ? this.fail(error) : this.guarded(() => this.receive(delivery))),
    });
    await connection.flush();
    this.publish(COORDINATOR, wire.Packet.encode({ hello: name }).finish());
  }

  private publish(receiver: string, packet: Uint8Array): void {
    this.parts.connection.publish(subjectOf(this.parts.cluster, receiver), packet);
  }

  private guarded(step: () => void): void {
    try {
      if (!this.failed) step();
    } catch (error) {
      this.fail(error);
    }
  }

  /** The broken turn is never journalled, and the actor takes no other. */
  private fail(error: unknown): void {
    this.failed = true;
    this.parts.log.debug({ err: error }, 'failed');
    const isInputError = error instanceof InputError;
    const text = isInputError ? error.message : `${this.parts.name}: ${messageOf(error)}`;
    this.publish(COORDINATOR, wire.Packet.encode({ failure: { text, isInputError } }).finish());
  }

  private receive(delivery: Msg): void {
    const { frame, command } = wire.Packet.decode(delivery.data);
    if (frame) {
      this.booted?.receive(frame);
      this.scheduleTurnEnd();
    } else if (command) delivery.respond(wire.Report.encode(this.obey(command)).finish());
  }

  /** All frames that arrive together make one turn, with one journal record and one frame for each receiver. */
  private scheduleTurnEnd(): void {
    if (this.turnScheduled) return;
    this.turnScheduled = true;
    setImmediate(() => {
      this.turnScheduled = false;
      this.guarded(() => this.endTurn());
    });
  }

  private endTurn(): void {
    this.booted?.endTurn();
    if (this.booted?.timerArmed) this.scheduleTurnEnd();
  }

  private obey({ load, boot, begin, poll, recall }: wire.Command.$Properties): wire.Report.$Properties {
    const { journal } = this.parts;
    if (recall) return { events: this.recall(recall.epoch ?? 0, recall.from ?? 0) };
    if (load) {
      journal.apply(load.writes ?? []);
      journal.commit();
      return {};
    }
    if (boot) this.boot(boot.epoch ?? 0, boot.spec ?? {});
    assert(this.booted, 'was given a command before its boot');
    if (begin) this.booted.begin(begin);
    this.endTurn();
    if (poll?.heartbeat) this.booted.sendHeartbeats();
    return this.booted.report(poll?.withStatus ?? false);
  }

  private boot(epoch: number, spec: wire.RunSpec.$Properties): void {
    const { name, journal, log, blueprintFor } = this.parts;
    this.booted = undefined;
    journal.takeEpoch(epoch);
    this.booted = new BootedActor(name, blueprintFor(spec, epoch), journal, (to, packet) =>
      this.publish(to, packet),
    );
    log.info({ epoch }, 'booted');
  }

  /** The coordinator asks batch after batch, so the journal is read through once. */
  private recall(epoch: number, from: number): wire.Event.$Properties[] {
    if (this.recalling?.next !== from) {
      this.recalling = {
        next: from,
        batches: batches(skip(this.parts.journal.eventsOf(epoch), from), eventBytes),
      };
    }
    const events: wire.Event.$Properties[] = this.recalling.batches.next().value ?? [];
    this.recalling.next += events.length;
    if (events.length === 0) this.recalling = undefined;
    return events;
  }
}

function* skip<T>(items: Iterable<T>, count: number): Generator<T> {
  let index = 0;
  for (const item of items) if (index++ >= count) yield item;
}
