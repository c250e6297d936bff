import { InputError, MachineFault } from '../../../machine/errors.js';

import { checkClusterName, StateDirectory, type StateFlags } from './state-directory.js';

export interface MemberFlags extends StateFlags {
  readonly name?: string;
}

const DEFAULT_NAME = 'default';

/** For a process that joins others: the cluster in the state directory, or else the broker at NATS_URL. */
export function meetingPlace(flags: MemberFlags): { url: string; cluster: string } {
  const state = new StateDirectory(flags);
  const manifest = state.hasCluster ? state.readManifest() : undefined;
  const cluster = checkClusterName(flags.name ?? manifest?.name ?? DEFAULT_NAME);
  const url = manifest ? state.reachableUrl(manifest) : process.env.NATS_URL;
  if (url) return { url, cluster };
  if (manifest) throw new MachineFault(`the broker is not running; start it with: ${state.command('up')}`);
  throw new InputError(
    `no broker is known: set NATS_URL, or start one with: ${state.command('up', '--actors', 'none')}`,
  );
}
