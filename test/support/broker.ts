import { describe, it } from 'vitest';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { findBrokerSource, NO_BROKER } from '../../fabric/nats/broker/source.js';

export const brokerAvailable: boolean = (await findBrokerSource(process.env)) !== undefined;

/** `describe` for tests that call `obtainBroker`. Without a broker they are skipped, or fail in CI. */
export function describeWithBroker(name: string, body: () => void): void {
  if (brokerAvailable) {
    describe(name, body);
  } else if (process.env.CI === 'true') {
    it(name, () => {
      throw new Error(NO_BROKER);
    });
  } else {
    describe.skip(`${name} (skipped: there is no NATS broker)`, body);
  }
}

/** The environment in which `obtainBroker` starts a server of its own, which a test may kill. */
export const ownServerEnv: NodeJS.ProcessEnv = { ...process.env, NATS_URL: undefined };

/** `describe` for tests that need the server as a process: NATS_URL or a container will not do. */
export function describeWithOwnServer(name: string, body: () => void): void {
  if (findServer(process.env) === undefined)
    describe.skip(`${name} (skipped: there is no nats-server)`, body);
  else describe(name, body);
}
