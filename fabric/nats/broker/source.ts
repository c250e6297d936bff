import { dockerEngineAnswers } from './docker-engine.js';
import { findServer } from './find-server.js';

export type BrokerSource =
  { kind: 'url'; url: string } | { kind: 'executable'; path: string } | { kind: 'container' };

export const NO_BROKER =
  'the cluster needs a NATS broker, and there is none: install nats-server ' +
  '("apt install nats-server" or "brew install nats-server"), set NATS_URL to one that is running, ' +
  'or start a Docker engine';

/** Says where a broker would come from, without starting one. */
export async function findBrokerSource(env: NodeJS.ProcessEnv): Promise<BrokerSource | undefined> {
  if (env.NATS_URL) return { kind: 'url', url: env.NATS_URL };
  const path = findServer(env);
  if (path !== undefined) return { kind: 'executable', path };
  return (await dockerEngineAnswers(env)) ? { kind: 'container' } : undefined;
}
