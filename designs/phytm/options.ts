import { LINE_BYTES } from '../../machine/bytes.js';
import { choice, count, size } from '../../machine/fields.js';
import { retriesOption } from '../kit/elided-lock.js';

export const RECORD_OPTIONS = {
  logSize: size('4MiB', "each thread's record, at 16 B for a stored word", {
    min: 2 * LINE_BYTES,
    max: 2 ** 28,
    unit: 2 * LINE_BYTES,
  }),
  flush: choice(['per-line', 'per-word'], 'flush each line once, or once for each of its words as printed'),
};

const locks = count(65_536, 'reader-writer locks, to which lines are hashed', { max: 2 ** 24 });

function budget(help: string): ReturnType<typeof count> {
  return count(10, help, { min: 0 });
}

export const PHYTM_OPTIONS = {
  ...RECORD_OPTIONS,
  locks,
  fastRetries: budget('aborts of the fast path, for any cause but a write-back, before the software path'),
  writeBackRetries: budget('aborts of the fast path by a write-back, before the slow path'),
  slowRetries: budget('aborts of the slow path, before the software path'),
  softwareRetries: budget('aborts of the software path, before it takes the global lock for itself'),
};

export const PHTM_OPTIONS = { ...RECORD_OPTIONS, locks, retries: retriesOption };

export const TWO_PHASE_OPTIONS = {
  ...RECORD_OPTIONS,
  locks: count(65_536, "reader-writer locks, to which a body's names are hashed", { max: 2 ** 24 }),
};
