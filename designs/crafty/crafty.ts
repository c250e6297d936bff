/** "Crafty: Efficient, HTM-Compatible Persistent Transactions", in its thread-safe mode. */
import type { Design, Mutant } from '../design.js';
import { FALLBACK_PROBE } from '../kit/elided-lock.js';
import { inPlaceData } from '../kit/in-place-session.js';
import { paper } from './claims.js';
import { Layout } from './layout.js';
import { OPTIONS } from './options.js';
import { recover } from './recovery.js';
import { CraftySession } from './session.js';

const MUTANTS: readonly Mutant[] = [
  { id: 'keep-log-writes', summary: 'LOG commits its stores, where it should take them back' },
  { id: 'skip-redo-check', summary: 'REDO goes ahead, whoever has committed since LOG' },
  {
    id: 'undo-last-only',
    summary: "recovery undoes each thread's last transaction, and none that came after",
  },
  { id: 'stamp-per-chunk', summary: 'each chunk under the lock reads the clock anew' },
  { id: 'stamp-before-stores', summary: 'REDO reads the clock before its stores', asPublished: true },
  {
    id: 'fallback-without-stamp',
    summary: 'a transaction under the lock leaves the last stamp as it was',
    asPublished: true,
  },
  { id: 'unflushed-stamp', summary: "the commit's stamp is not flushed", domain: 'adr' },
  {
    id: 'force-without-flush',
    summary: 'an empty sequence is forced in behind unflushed stores',
    domain: 'adr',
  },
  { id: 'commit-behind-forced', summary: 'a sequence commits although an empty one was forced in behind it' },
  {
    id: 'wipe-unannounced',
    summary: 'recovery erases the logs without first noting that it has undone them',
  },
];

export const crafty: Design<typeof OPTIONS> = {
  id: 'crafty',
  summary: 'one hardware transaction makes an undo log and takes its stores back; a second makes them',
  sheet: 'crafty',
  paper,
  isolation: 'serializable',
  durability: 'buffered',
  domains: ['adr', 'eadr'],
  needs: { 'htm.commitFences': true },
  options: OPTIONS,
  mutants: MUTANTS,
  probes: {
    ...FALLBACK_PROBE,
    validated: 'REDO fails, and VALIDATE commits',
    'validation-failed': 'VALIDATE finds that the log is out of date',
    chunk: 'a chunk under the lock is logged by a hardware transaction',
    'later-chunk-aborted': 'a chunk aborts after an earlier one has made its stores',
    'single-store': 'a store under the lock is logged with no hardware transaction',
    lagging: 'a thread finds that recovery could go back too far',
    'half-reused': 'half a log is freed',
    'forced-between-phases': 'an empty sequence is forced in between LOG and the commit',
    'forced-into-full-ring': 'an empty sequence is forced into a log that has no room',
    'roll-back': 'recovery undoes a sequence',
    'wrapped-log': 'recovery reads a log that has wrapped',
    'wipe-resumed': 'recovery finds that an earlier one was erasing the logs',
  },
  counters: ['redoCommits', 'validateCommits', 'fallbacks'],
  drawOptions: (random) => ({
    logSize: random.pick(256, 512, 1024, 2048, 65_536),
    phases: random.pick('both', 'both', 'both', 'redo', 'validate'),
    drain: random.pick('commit', 'commit', 'commit', 'fence'),
    retries: random.pick(0, 2, 10, 10, 10),
    chunkStores: random.pick(1, 2, 4, 64),
    maxLag: random.pick('1ms', '1ms', '2000cycles', '8000cycles'),
  }),
  install(setup) {
    const layout = new Layout(setup);
    return {
      ...inPlaceData(layout.heap),
      landmarks: { 'the mark that the logs are being erased': layout.wiping },
      session: (thread) => new CraftySession(thread, layout),
      recover: (thread) => recover(thread, layout),
    };
  },
};
