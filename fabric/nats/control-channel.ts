import type { NatsConnection } from 'nats';
import { brownout as wire } from '#proto';
import { InputError, MachineFault, messageOf } from '../../machine/errors.js';
import { COORDINATOR, subjectOf } from './links.js';

/** An actor that is silent for this long is taken to be dead. It answers between two turns, in milliseconds. */
const ANSWER_TIMEOUT_MS = 8_000;
/** For starting Node and reading a journal, while all the others do the same. */
const START_TIMEOUT_MS = 60_000;
/** When a request fails because something has died, word of that death is the better message. */
const CAUSE_GRACE_MS = 250;

/** The coordinator's end of a cluster. Whatever it waits for, the first failure anywhere ends the wait. */
export class ControlChannel {
  onFrame: (frame: wire.Frame.$Properties) => void = () => {};
  private failure: Error | undefined;
  private readonly waiting = new Set<(failure: Error) => void>();
  private readonly greetings = new Map<string, () => void>();

  constructor(
    private readonly connection: NatsConnection,
    private readonly cluster: string,
  ) {}

  async listen(): Promise<void> {
    this.connection.subscribe(subjectOf(this.cluster, COORDINATOR), {
      callback: (error, delivery) => (error ? this.fail(error) : this.receive(delivery.data)),
    });
    void this.connection
      .closed()
      .then(() => this.fail(new MachineFault('the connection to the broker was lost')));
    await this.guard(this.connection.flush());
  }

  private receive(data: Uint8Array): void {
    try {
      const { frame, hello, failure } = wire.Packet.decode(data);
      if (frame) this.onFrame(frame);
      else if (hello) this.greetings.get(hello)?.();
      else if (failure) this.fail(new (failure.isInputError ? InputError : MachineFault)(failure.text ?? ''));
    } catch (error) {
      this.fail(error as Error);
    }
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

  /** Call it before starting the process. */
  async greeting(actor: string): Promise<void> {
    const late = setTimeout(() => this.fail(new MachineFault(`${actor} did not start`)), START_TIMEOUT_MS);
    try {
      await this.guard(new Promise<void>((resolve) => this.greetings.set(actor, resolve)));
    } finally {
      clearTimeout(late);
    }
  }

  command(actor: string, command: wire.Command.$Properties): Promise<wire.Report> {
    return this.guard(this.request(actor, command));
  }

  private async request(actor: string, command: wire.Command.$Properties): Promise<wire.Report> {
    const timeout = command.poll || command.begin ? ANSWER_TIMEOUT_MS : START_TIMEOUT_MS;
    const packet = wire.Packet.encode({ command }).finish();
    try {
      const answer = await this.connection.request(subjectOf(this.cluster, actor), packet, { timeout });
      return wire.Report.decode(new Uint8Array(answer.data));
    } catch (error) {
      await new Promise((resolve) => setTimeout(resolve, CAUSE_GRACE_MS));
      throw new MachineFault(`${actor} does not answer (${messageOf(error)})`, { cause: error });
    }
  }
}
