import { runStep } from './commands.mjs';

const ENTRY = 'dist/services/coordinator/actor-main.js';

/**
 * Joins the compiled modules of an actor's process into its entry file. Each boot of a cluster starts a process for
 * every actor, and each would otherwise find and read hundreds of files. Libraries stay in their own packages.
 * @returns {void}
 */
export function bundleActor() {
  runStep('esbuild', [
    ENTRY,
    `--outfile=${ENTRY}`,
    '--allow-overwrite',
    '--bundle',
    '--packages=external',
    '--platform=node',
    '--format=esm',
    '--sourcemap',
    '--sources-content=false',
    '--log-level=warning',
  ]);
}
