import { LINE_BYTES } from '../../machine/bytes.js';
import { choice, count, size, type Values } from '../../machine/fields.js';

const LINES = { max: 2 ** 30, unit: LINE_BYTES };

export const BOUNDED_OPTIONS = {
  retries: count(8, 'hardware attempts before a transaction takes the lock', { min: 0 }),
  logSize: size('4MiB', "each thread's redo log, and its undo log at each slice", {
    ...LINES,
    min: 2 * LINE_BYTES,
  }),
  logBuffer: count(8, 'lines in which a core merges its redo records', { max: 65_536 }),
  dramCache: size('64MiB', "each controller's cache of NVM lines in DRAM", { ...LINES, min: 2 * LINE_BYTES }),
  data: choice(
    ['nvm', 'both'],
    'with `both`, a transaction reads a twin of the heap in DRAM, and writes the two',
  ),
  processes: count(1, 'processes that the threads are dealt out to; they must share no data that changes', {
    max: 1024,
  }),
  hogs: count(0, 'programs beside them that stream through DRAM, to crowd the shared cache', {
    min: 0,
    max: 64,
  }),
};

export const OPTIONS = {
  ...BOUNDED_OPTIONS,
  signatureBits: count(4096, "each of a transaction's two signatures, over all slices", { max: 2 ** 24 }),
  signatures: choice(
    ['confined', 'shared', 'exact', 'all-traffic'],
    "what is tested: a process's own misses; all misses; misses against exact sets; or every request against every access",
  ),
  dramLog: choice(['undo', 'redo'], 'where the old and the new bytes of an overflowed DRAM line go'),
};

export type Options = Values<typeof OPTIONS>;
