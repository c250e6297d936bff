import { fileURLToPath } from 'node:url';
import type { brownout as wire } from '#proto';
import { ClusterFabric } from '../../fabric/nats/cluster-fabric.js';
import { Interrupted } from './exit-status.js';
import { createLog } from './log.js';
import type { FabricStarter } from './run.js';

const ACTOR_SCRIPT = fileURLToPath(new URL('./actor-main.js', import.meta.url));
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Starts a cluster. On a signal it is taken down before this process ends; a second signal does not wait. */
export function clusterFor(spec: wire.RunSpec.$Properties): FabricStarter {
  return (topology, image) => {
    const interruption = new AbortController();
    const interrupt = (signal: NodeJS.Signals): void => interruption.abort(new Interrupted(signal));
    for (const signal of SIGNALS) process.once(signal, interrupt);
    const onClose = (): void => {
      for (const signal of SIGNALS) process.off(signal, interrupt);
    };
    const log = createLog('coordinator');
    return ClusterFabric.start({
      spec,
      topology,
      image,
      script: ACTOR_SCRIPT,
      log,
      signal: interruption.signal,
      onClose,
    });
  };
}
