import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { NatsConnection } from 'nats';
import { MachineFault } from '../../machine/errors.js';
import { type Broker, obtainBroker } from './broker/broker.js';
import { connectToBroker } from './broker/connect.js';
import { ControlChannel } from './control-channel.js';
import { COORDINATOR } from './links.js';
import { awaitActors, type Site, START_TIMEOUT_MS } from './site.js';

/** A cluster for one command. Each process ends by itself when its standard input closes, as when we die. */
export class ThrowawaySite implements Site {
  readonly control: ControlChannel;
  private readonly running = new Map<string, { child: ChildProcess; ended: Promise<void> }>();

  /** With `nodeArguments`, Node runs one actor. */
  static async open(nodeArguments: readonly string[]): Promise<ThrowawaySite> {
    const broker = await obtainBroker();
    try {
      return new ThrowawaySite(nodeArguments, broker, await connectToBroker(broker.url, COORDINATOR));
    } catch (error) {
      await broker.release();
      throw error;
    }
  }

  private constructor(
    private readonly nodeArguments: readonly string[],
    private readonly broker: Broker,
    connection: NatsConnection,
  ) {
    this.control = new ControlChannel(connection, randomBytes(8).toString('hex'));
    broker.onDeath((reason) => this.control.fail(new MachineFault(reason)));
  }

  bringUp(actors: readonly string[]): Promise<void> {
    for (const name of actors) if (!this.running.has(name)) this.start(name);
    return awaitActors(this.control, actors, START_TIMEOUT_MS);
  }

  private start(name: string): void {
    const { nodeArguments, control, broker } = this;
    const child = spawn(
      process.execPath,
      [...nodeArguments, name, control.cluster, broker.scratchDirectory, 'tethered'],
      {
        // It may carry credentials, so it travels in the environment and not on a command line.
        env: { ...process.env, NATS_URL: broker.url },
        stdio: ['pipe', 'ignore', 'inherit'],
      },
    );
    const ended = new Promise<void>((resolve) => {
      const onEnd = (how: string): void => {
        if (this.running.delete(name) && !child.killed) control.fail(new MachineFault(`${name} ${how}`));
        resolve();
      };
      child.once('error', (error) => onEnd(`could not be started: ${error.message}`));
      child.once('exit', (code, signal) =>
        onEnd(signal ? `was killed by ${signal}` : `exited with status ${code}`),
      );
    });
    this.running.set(name, { child, ended });
  }

  /** It waits until they are gone, and their journals unlocked. */
  async kill(actors: readonly string[]): Promise<string[]> {
    const victims = [...this.running].filter(([name]) => actors.includes(name));
    for (const [, { child }] of victims) child.kill('SIGKILL');
    await Promise.all(victims.map(([, { ended }]) => ended));
    return victims.map(([name]) => name);
  }

  async release(): Promise<void> {
    await this.kill([...this.running.keys()]);
    await this.control.connection.close();
    await this.broker.release();
  }
}
