import { LINE_BYTES } from '../../machine/bytes.js';
import { choice, count, duration, size } from '../../machine/fields.js';
import { retriesOption } from '../kit/elided-lock.js';

export const OPTIONS = {
  logSize: size('1MiB', "each thread's undo log, half of which must hold a transaction", {
    min: 128,
    max: 2 ** 30,
    unit: LINE_BYTES,
  }),
  phases: choice(
    ['both', 'redo', 'validate'],
    "what may follow LOG; the last two are the paper's NoValidate and NoRedo",
  ),
  drain: choice(
    ['commit', 'fence'],
    'what waits for the log: the second hardware transaction, which holds its lines meanwhile, or a fence before it',
  ),
  retries: retriesOption,
  chunkStores: count(64, 'the stores in a chunk under the global lock, until an abort halves that'),
  maxLag: duration('1ms', 'how far back recovery may go, as long as any thread writes'),
};
