// `npm run bench [-- ARGS]`
import { join } from 'node:path';
import { become, root } from './commands.mjs';
import { prepare } from './prepare.mjs';

prepare();
await become(join(root, 'dist', 'bench', 'main.js'), process.argv.slice(2));
