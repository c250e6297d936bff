/** `node probe-main.js PROBE [NUMBER]` takes one measurement. In a process of its own it starts cold, as a command does. */
import { tuneV8 } from '../../services/coordinator/v8-flags.js';
import { PROBES } from './probes.js';

const [name, argument] = process.argv.slice(2);
tuneV8();
console.log(JSON.stringify(await PROBES[name as keyof typeof PROBES](Number(argument))));
