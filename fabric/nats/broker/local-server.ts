import { setTimeout as sleep } from 'node:timers/promises';
import { MachineFault } from '../../../machine/errors.js';
import type { Janitor } from './janitor.js';
import type { Server } from './server.js';

const START_TIMEOUT_MS = 20_000;

/** Waits until the server that the janitor has started listens. */
export async function awaitLocalServer(janitor: Janitor, token: string): Promise<Server> {
  const tooLate = `nats-server did not listen within ${START_TIMEOUT_MS / 1000} s`;
  const deadline = sleep(START_TIMEOUT_MS, tooLate, { ref: false });
  const outcome = await Promise.race([janitor.listening, janitor.death, deadline]);
  if (typeof outcome === 'string') throw new MachineFault(`cannot start the broker: ${outcome}`);
  return { url: `nats://${token}@127.0.0.1:${outcome.port}`, pid: outcome.pid, death: janitor.death };
}
