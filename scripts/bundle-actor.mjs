import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from './commands.mjs';

/**
 * Joins the compiled modules of an actor's process into its entry file. Each boot of a cluster starts a process for
 * every actor, and each would otherwise find and read hundreds of files. Libraries stay in their own packages.
 * @returns {void}
 */
export function bundleActor() {
  const entry = join(root, 'dist', 'services', 'coordinator', 'actor-main.js');
  buildSync({
    entryPoints: [entry],
    outfile: entry,
    allowOverwrite: true,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    sourcemap: true,
    sourcesContent: false,
  });
}
