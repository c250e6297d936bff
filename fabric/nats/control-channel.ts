import { setTimeout as sleep } from 'node:timers/promises';
import type { NatsConnection } from 'nats';
import type { brownout as wire } from '#proto';
import { InputError, MachineFault } from '../../machine/errors.js';
import { type Absence, describeActor, sendCommand } from './commands.js';
import { COORDINATOR, decodePacket, type Refusal, subjectOf } from './links.js';

/** An actor that is silent for this long is taken to be dead. It answers between two turns, in milliseconds. */
const ANSWER_TIMEOUT_MS = 8_000;
/** For reading a journal or building an actor, while all the others do the same. */
const BOOT_TIMEOUT_MS = 60_000;
/** An actor may die with a command in its hands. The broker then says so only to the next one who asks. */
const PROBE_INTERVAL_MS = 500;
/** When a request fails because something has died, word of that death is the better message. */
const CAUSE_GRACE_MS = 250;

function errorOf({ text, isInputError }: wire.Failure.$Properties): Error {
  return new (isInputError ? InputError : MachineFault)(text ?? '');
}

function describeAbsent(actors: readonly string[], answers: readonly (wire.Report | Absence)[]): string {
  const sentence = (absence: Absence, one: string, many: string): string[] => {
    const names = actors.filter((_, i) => answers[i] === absence);
    return names.length === 0 ? [] : [`${names.join(', ')} ${names.length === 1 ? one : many}`];
  };
  return [
    ...sentence('gone', 'has gone', 'have gone'),
    ...sentence('silent', 'does not answer', 'do not answer'),
  ].join('; ');
}

/** The coordinator's end of a cluster. Whatever it waits for, the first failure anywhere ends the wait. */
export class ControlChannel {
  /** Returns why the frame was refused, if it was. */
  onFrame: (frame: wire.Frame.$Properties) => Refusal | undefined = () => 'stale';
  /** Last words from any other are of a boot that is over. */
  epoch = 0;
  readonly refused: Record<Refusal, number> = { malformed: 0, oversized: 0, stale: 0 };
  private failure: Error | undefined;
  private readonly waiting = new Set<(failure: Error) => void>();

  constructor(
    readonly connection: NatsConnection,
    readonly cluster: string,
  ) {
    connection.subscribe(subjectOf(cluster, COORDINATOR), {
      callback: (error, delivery) => (error ? this.fail(error) : this.receive(delivery.data)),
    });
    void connection.closed().then(() => this.fail(new MachineFault('the broker has gone')));
  }

  private receive(data: Uint8Array): void {
    try {
      const packet = decodePacket(data);
      const refusal = typeof packet === 'string' ? packet : this.take(packet);
      if (refusal) this.refused[refusal]++;
    } catch (error) {
      this.fail(error as Error);
    }
  }

  private take({ frame, failure }: wire.Packet.$Properties): Refusal | undefined {
    if (frame) return this.onFrame(frame);
    if (!failure) return 'malformed';
    if (failure.epoch && failure.epoch !== this.epoch) return 'stale';
    return void this.fail(errorOf(failure));
  }

  fail(failure: Error): void {
    this.failure ??= failure;
    for (const reject of this.waiting) reject(this.failure);
  }

  private guard<T>(work: Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.waiting.add(reject);
      if (this.failure) reject(this.failure);
      work.then(resolve, reject).finally(() => this.waiting.delete(reject));
    });
  }

  /** Those of the actors that do not answer now. */
  async absent(actors: readonly string[]): Promise<string[]> {
    const answers = await this.guard(
      Promise.all(actors.map((actor) => describeActor(this.connection, this.cluster, actor))),
    );
    return actors.filter((_, i) => typeof answers[i] === 'string');
  }

  /** Throws unless every one of them carries it out. */
  async command(actors: readonly string[], command: wire.Command.$Properties): Promise<wire.Report[]> {
    if (this.failure) throw this.failure;
    const answers = await this.guard(Promise.all(actors.map((actor) => this.request(actor, command))));
    if (answers.some((answer) => typeof answer === 'string')) {
      await this.guard(sleep(CAUSE_GRACE_MS));
      const absent = await this.guard(Promise.all(actors.map((actor, i) => this.confirm(actor, answers[i]))));
      throw new MachineFault(describeAbsent(actors, absent));
    }
    const reports = answers as wire.Report[];
    const failure = reports.find((report) => report.failure)?.failure;
    if (failure) throw errorOf(failure);
    return reports;
  }

  /** Actors that are killed together do not all go in the same instant. */
  private async confirm(actor: string, answer: wire.Report | Absence): Promise<wire.Report | Absence> {
    if (typeof answer === 'string') return answer;
    return (await describeActor(this.connection, this.cluster, actor)) === 'gone' ? 'gone' : answer;
  }

  private request(actor: string, command: wire.Command.$Properties): Promise<wire.Report | Absence> {
    const { connection, cluster } = this;
    const timeout = command.poll || command.begin ? ANSWER_TIMEOUT_MS : BOOT_TIMEOUT_MS;
    return new Promise((resolve) => {
      const probe = setInterval(async () => {
        if ((await describeActor(connection, cluster, actor)) === 'gone') resolve('gone');
      }, PROBE_INTERVAL_MS).unref();
      void sendCommand(connection, cluster, actor, command, timeout)
        .then(resolve)
        .finally(() => clearInterval(probe));
    });
  }
}
