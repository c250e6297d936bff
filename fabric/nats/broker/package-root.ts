import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { assert } from '../../../machine/errors.js';

/** The folder of package.json. It is searched for, since this module lies one level deeper in dist/. */
export function packageRoot(): string {
  let directory = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(directory, 'package.json'))) {
    assert(dirname(directory) !== directory, 'the installation has no package.json');
    directory = dirname(directory);
  }
  return directory;
}

/** Where a child process finds a module of this folder. Node cannot run the TypeScript source. */
export function compiledPath(file: string): string {
  return join(packageRoot(), 'dist', 'fabric', 'nats', 'broker', file);
}
