import type { NatsConnection } from 'nats';
import { BackgroundProcess } from '../../../fabric/nats/background-process.js';
import { connectPatiently, connectToBroker } from '../../../fabric/nats/broker/connect.js';
import { BROKER, startStandingServer } from '../../../fabric/nats/broker/standing-server.js';
import { sendCommand } from '../../../fabric/nats/commands.js';
import { ControlChannel } from '../../../fabric/nats/control-channel.js';
import { COORDINATOR } from '../../../fabric/nats/links.js';
import { killProcesses } from '../../../fabric/nats/process-record.js';
import { awaitActors, type Site, START_TIMEOUT_MS } from '../../../fabric/nats/site.js';
import { MachineFault } from '../../../machine/errors.js';
import { ACTOR_ARGUMENTS } from '../cluster.js';
import { printNotice } from '../output/print.js';
import type { Manifest, StateDirectory } from './state-directory.js';

const FAREWELL_TIMEOUT_MS = 1000;
/** Services that were started a moment ago are not worth a word. */
const SILENT_WAIT_MS = 1000;

export interface Manner {
  /** Whether to start our own processes that are missing, or to fail. */
  readonly restarts: boolean;
  /** For those that somebody else starts. */
  readonly patienceMs: number;
}

/** Says each thing once. */
function noticeBoard(): (message: string) => void {
  const silentUntil = performance.now() + SILENT_WAIT_MS;
  let last = '';
  return (message) => {
    if (message === last || performance.now() < silentUntil) return;
    last = message;
    printNotice(message);
  };
}

async function connect(state: StateDirectory, manifest: Manifest, manner: Manner): Promise<NatsConnection> {
  const url = state.reachableUrl(manifest);
  if (url !== undefined && !manifest.ownsBroker) {
    const post = noticeBoard();
    return connectPatiently(url, COORDINATOR, manner.patienceMs, (reason) =>
      post(`waiting, since we ${reason}. Under Compose: docker compose start`),
    );
  }
  const connection = url && (await connectToBroker(url, COORDINATOR).catch(() => undefined));
  if (connection) return connection;
  if (!manifest.ownsBroker) throw new MachineFault('the address of the broker is not known; set NATS_URL');
  if (!manner.restarts) throw new MachineFault('the broker is not running');
  await killProcesses(state.path, [...manifest.ownActors, BROKER]);
  const fresh = await startStandingServer(state.path);
  state.writeBrokerUrl(fresh);
  return connectToBroker(fresh, COORDINATOR);
}

/** A cluster that outlives the commands which drive it. */
export class StandingSite implements Site {
  readonly control: ControlChannel;
  private restarts: boolean;
  private readonly inUse = new Set<string>();

  static async open(state: StateDirectory, manifest: Manifest, manner: Manner): Promise<StandingSite> {
    return new StandingSite(state, manifest, manner, await connect(state, manifest, manner));
  }

  private constructor(
    private readonly state: StateDirectory,
    private readonly manifest: Manifest,
    private readonly manner: Manner,
    connection: NatsConnection,
  ) {
    this.control = new ControlChannel(connection, manifest.name);
    this.restarts = manner.restarts;
  }

  private own(actors: readonly string[]): string[] {
    return actors.filter((name) => this.manifest.ownActors.includes(name));
  }

  async bringUp(actors: readonly string[]): Promise<void> {
    const { control } = this;
    for (const name of actors) this.inUse.add(name);
    const absent = await control.absent(actors);
    const own = this.own(absent);
    if (own.length > 0 && !this.restarts)
      throw new MachineFault(`${own.join(', ')} ${own.length === 1 ? 'is' : 'are'} not running`);
    await killProcesses(this.state.path, own);
    await this.start(own);
    const post = noticeBoard();
    await awaitActors(control, absent, this.manner.patienceMs, (missing) =>
      post(`waiting for ${missing.join(', ')}. Under Compose: docker compose start ${missing.join(' ')}`),
    );
  }

  private async start(actors: readonly string[]): Promise<void> {
    const { state, manifest, control } = this;
    let isStarting = true;
    for (const name of actors) {
      const command = [process.execPath, ...ACTOR_ARGUMENTS, name, manifest.name, state.path];
      // It carries credentials, so it travels in the environment and not on a command line.
      const { ended } = new BackgroundProcess(state.path, name, command, {
        ...process.env,
        NATS_URL: state.brokerUrl(manifest),
      });
      void ended.then((lastWords) => isStarting && control.fail(new MachineFault(lastWords)));
    }
    await awaitActors(control, actors, START_TIMEOUT_MS);
    isStarting = false;
  }

  kill(actors: readonly string[]): Promise<string[]> {
    this.restarts = true;
    return killProcesses(this.state.path, this.own(actors));
  }

  /** However the command ends, no part of the machine runs on with nobody to watch it. */
  async release(): Promise<void> {
    const { connection, cluster } = this.control;
    await Promise.all(
      [...this.inUse].map((name) =>
        sendCommand(connection, cluster, name, { powerOff: {} }, FAREWELL_TIMEOUT_MS),
      ),
    );
    await connection.close();
  }
}
