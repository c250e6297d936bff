import { MachineFault } from '../../../machine/errors.js';
import { startContainerServer } from './container-server.js';
import { Janitor } from './janitor.js';
import { awaitLocalServer } from './local-server.js';
import {
  configurationPath,
  createPrivateDirectory,
  scratchPath,
  writeFreshToken,
} from './private-directory.js';
import { watchRemoteServer } from './remote-server.js';
import type { Server } from './server.js';
import { type BrokerSource, findBrokerSource, NO_BROKER } from './source.js';

export interface Broker {
  /** With credentials, as NATS_URL would carry them: keep it out of logs and command lines. */
  url: string;
  /** Empty, private to this user, and removed with the broker. */
  scratchDirectory: string;
  /** The server's, if it was started as a process of this host. */
  pid?: number;
  /** Calls the listener once if the broker fails, or has failed already; never after `release`. */
  onDeath(listener: (reason: string) => void): void;
  /** May be called many times. Until the first, the broker keeps this process alive. */
  release(): Promise<void>;
}

/** Takes the broker at NATS_URL, or else starts a nats-server, or else a container. */
export async function obtainBroker(env: NodeJS.ProcessEnv = process.env): Promise<Broker> {
  const source = await findBrokerSource(env);
  if (source === undefined) throw new MachineFault(NO_BROKER);
  const directory = createPrivateDirectory();
  const token = source.kind === 'url' ? '' : writeFreshToken(configurationPath(directory));
  const janitor = new Janitor(directory, source.kind === 'executable' ? source.path : undefined);
  try {
    return brokerOf(await reachServer(source, janitor, directory, token), janitor, directory);
  } catch (error) {
    await janitor.release();
    throw error;
  }
}

function reachServer(
  source: BrokerSource,
  janitor: Janitor,
  directory: string,
  token: string,
): Promise<Server> {
  switch (source.kind) {
    case 'url':
      return watchRemoteServer(source.url);
    case 'executable':
      return awaitLocalServer(janitor, token);
    case 'container':
      return startContainerServer(configurationPath(directory), token);
  }
}

function brokerOf(server: Server, janitor: Janitor, directory: string): Broker {
  const death = Promise.race([server.death, janitor.death]);
  let released: Promise<void> | undefined;
  return {
    url: server.url,
    scratchDirectory: scratchPath(directory),
    pid: server.pid,
    onDeath(listener: (reason: string) => void): void {
      void death.then((reason) => {
        if (released === undefined) listener(reason);
      });
    },
    release(): Promise<void> {
      released ??= Promise.resolve(server.stop?.()).finally(() => janitor.release());
      return released;
    },
  };
}
