import { fileURLToPath } from 'node:url';
import { ClusterFabric } from '../../fabric/nats/cluster-fabric.js';
import type { RunSpec } from './assembly.js';
import { Interrupted } from './exit-status.js';
import { createLog } from './log.js';
import type { FabricStarter } from './run.js';

const ACTOR_SCRIPT = fileURLToPath(new URL('./actor-main.js', import.meta.url));

/** Starts a cluster for this process's one run. On a signal it is taken down before the process ends. */
export function clusterFor(spec: RunSpec): FabricStarter {
  return (topology, image) => {
    const starting = ClusterFabric.start({
      spec,
      topology,
      image,
      script: ACTOR_SCRIPT,
      log: createLog('coordinator'),
    });
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.once(
        signal,
        () =>
          void starting.then(
            (fabric) => fabric.abandon(new Interrupted(signal)),
            () => {},
          ),
      );
    }
    return starting;
  };
}
