// `npm start [-- ARGS]`: the command line, or without arguments a demonstration.
import { binPath } from './build-stamp.mjs';
import { become } from './commands.mjs';
import { demonstrate } from './demonstration.mjs';
import { prepare } from './prepare.mjs';

const args = process.argv.slice(2);
prepare();
if (args.length > 0) await become(binPath, args);
else process.exitCode = demonstrate() ? 0 : 1;
