import { setTimeout as sleep } from 'node:timers/promises';
import { MachineFault } from '../../machine/errors.js';
import type { ControlChannel } from './control-channel.js';

/** Where a cluster's processes are, and who starts them. */
export interface Site {
  readonly control: ControlChannel;
  /** Starts what it can of these actors, and returns once all of them answer. */
  bringUp(actors: readonly string[]): Promise<void>;
  /** `kill -9` for those that it can start again. Returns their names. */
  kill(actors: readonly string[]): Promise<string[]>;
  release(): Promise<void>;
}

/** For starting Node and reading a journal, while all the others do the same. */
export const START_TIMEOUT_MS = 60_000;
const RETRY_MS = 50;

/** `onWait` hears who is missing, each time round. */
export async function awaitActors(
  control: ControlChannel,
  actors: readonly string[],
  timeoutMs: number,
  onWait: (missing: readonly string[]) => void = () => {},
): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  for (
    let missing = await control.absent(actors);
    missing.length > 0;
    missing = await control.absent(missing)
  ) {
    if (performance.now() > deadline)
      throw new MachineFault(`${missing.join(', ')} did not start within ${timeoutMs / 1000} s`);
    onWait(missing);
    await sleep(RETRY_MS);
  }
}
