import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MachineFault } from '../../../machine/errors.js';
import { BackgroundProcess } from '../background-process.js';
import { findServer } from './find-server.js';
import { writeFreshToken } from './private-directory.js';

export const BROKER = 'broker';

const START_TIMEOUT_MS = 20_000;
const NO_SERVER =
  'a cluster that stays up needs a NATS broker: install nats-server ("apt install nats-server" or ' +
  '"brew install nats-server"), set NATS_URL to one that is running, or use Docker Compose';

/** Starts a server that outlives this process, on a free loopback port. Returns its URL, with a fresh token. */
export async function startStandingServer(directory: string): Promise<string> {
  const executable = findServer(process.env);
  if (executable === undefined) throw new MachineFault(NO_SERVER);
  const configuration = join(directory, `${BROKER}.conf`);
  const token = writeFreshToken(configuration);
  const storage = ['--jetstream', '--store_dir', join(directory, `${BROKER}.store`)];
  const command = [executable, '--config', configuration, '--addr', '127.0.0.1', '--port', '-1', ...storage];
  const server = new BackgroundProcess(directory, BROKER, command);
  for (const deadline = performance.now() + START_TIMEOUT_MS; performance.now() < deadline; ) {
    const port = /Listening for client connections on \S+:(\d+)/.exec(server.log)?.[1];
    if (port) return `nats://${token}@127.0.0.1:${port}`;
    const lastWords = await Promise.race([server.ended, sleep(20)]);
    if (lastWords) throw new MachineFault(lastWords);
  }
  throw new MachineFault(`nats-server did not listen within ${START_TIMEOUT_MS / 1000} s`);
}
