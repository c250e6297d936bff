/** The small commands for a cluster that stays up. */
import type { brownout as wire } from '#proto';
import { BROKER } from '../../../fabric/nats/broker/standing-server.js';
import { sendCommand } from '../../../fabric/nats/commands.js';
import { killProcesses } from '../../../fabric/nats/process-record.js';
import { InputError, MachineFault } from '../../../machine/errors.js';
import { selectActors } from '../input/actors.js';
import { printResult } from '../output/print.js';
import { type Manifest, StateDirectory, type StateFlags } from '../standing/state-directory.js';
import { summarizeStatus, surveyCluster, visit } from '../standing/status.js';

const ANSWER_TIMEOUT_MS = 5000;
/** A command that was driving the cluster ends once it finds the processes gone. */
const DRIVER_PATIENCE_MS = 15_000;

export async function statusCommand(flags: StateFlags): Promise<void> {
  const status = await surveyCluster(new StateDirectory(flags));
  printResult(flags.json, status, (colours) => summarizeStatus(status, colours));
}

function actorsNamed(
  words: readonly string[],
  state: StateDirectory,
  manifest: Manifest,
  command: string,
): string[] {
  if (words.length === 0) return [];
  return selectActors(words.join(' '), state.topologyOf(manifest), command).map(({ name }) => name);
}

/** Returns those that answered. */
async function tell(
  state: StateDirectory,
  manifest: Manifest,
  actors: readonly string[],
  command: wire.Command.$Properties,
): Promise<string[]> {
  const connection = actors.length > 0 ? await visit(state, manifest) : '';
  if (typeof connection === 'string') return [];
  const answers = await Promise.all(
    actors.map((name) => sendCommand(connection, manifest.name, name, command, ANSWER_TIMEOUT_MS)),
  );
  await connection.close();
  return actors.filter((_, i) => typeof answers[i] !== 'string');
}

/** A process that was not started from here is asked to kill itself. */
export async function killCommand(words: readonly string[], flags: StateFlags): Promise<void> {
  const state = new StateDirectory(flags);
  const manifest = state.readManifest();
  const broker = words.filter((word) => word === BROKER).slice(0, 1);
  if (broker.length > 0 && !manifest.ownsBroker)
    throw new InputError('kill: the broker was not started from here');
  const actors = actorsNamed(
    words.filter((word) => word !== BROKER),
    state,
    manifest,
    'kill',
  );
  const signalled = await killProcesses(state.path, actors);
  const asked = await tell(
    state,
    manifest,
    actors.filter((name) => !signalled.includes(name)),
    { die: {} },
  );
  const killed = [...signalled, ...asked, ...(await killProcesses(state.path, broker))];
  const notRunning = [...actors, ...broker].filter((name) => !killed.includes(name));
  printResult(flags.json, { killed, notRunning }, () =>
    [
      killed.length > 0 && `killed ${killed.join(', ')}`,
      notRunning.length > 0 && `not running: ${notRunning.join(', ')}`,
    ]
      .filter(Boolean)
      .join('\n'),
  );
}

export async function pauseCommand(
  verb: 'pause' | 'resume',
  words: readonly string[],
  flags: StateFlags,
): Promise<void> {
  const state = new StateDirectory(flags);
  const manifest = state.readManifest();
  const actors = actorsNamed(words, state, manifest, verb);
  const told = await tell(state, manifest, actors, { [verb]: {} });
  const unreached = actors.filter((name) => !told.includes(name));
  if (unreached.length > 0)
    throw new MachineFault(`no answer from ${unreached.join(', ')}; see: ${state.command('status')}`);
  printResult(flags.json, { [`${verb}d`]: told }, () => `${verb}d ${told.join(', ')}`);
}

/** It goes by the noted processes alone, so it works whatever else is damaged. */
export async function downCommand(flags: StateFlags & { readonly remove?: boolean }): Promise<void> {
  const state = new StateDirectory(flags);
  const isThere = state.hasCluster || state.notedProcesses().length > 0;
  const stopped = new Set(await killProcesses(state.path, state.notedProcesses()));
  if (isThere) {
    // That command may have started more in the meantime.
    const unlock = await state.lock(DRIVER_PATIENCE_MS);
    for (const name of await killProcesses(state.path, state.notedProcesses())) stopped.add(name);
    if (flags.remove) state.remove();
    unlock();
  }
  const fate = flags.remove ? 'its state has been removed' : `its state is kept in ${state.name}`;
  printResult(flags.json, { stopped: [...stopped], removed: isThere && Boolean(flags.remove) }, () =>
    isThere
      ? `the cluster is down: ${stopped.size} of its processes ended here, and ${fate}`
      : `there is no cluster in ${state.name}`,
  );
}
