/** ATOM, as sections 3.1, 4.3 and 5.1 of the Proteus paper describe it. */
import { choice, count, size } from '../../../machine/fields.js';
import { NOTHING } from '../../../machine/program.js';
import type { Design } from '../../design.js';
import { reserveArenaHeap } from '../../kit/arena-allocator.js';
import { inPlaceData } from '../../kit/in-place-session.js';
import { Persistence } from '../../kit/persistence.js';
import { paper } from '../claims.js';
import { NOTES } from '../notes.js';
import { MarkedSession } from '../session.js';
import { LogUnit } from './controller-unit.js';
import { LogBitUnit } from './core-unit.js';
import { RECORD_BYTES, reserveLogs } from './layout.js';
import { recover } from './recovery.js';

const options = {
  logSize: size('4MiB', "each thread's undo log at each controller", { min: RECORD_BYTES, max: 2 ** 30 }),
  truncation: choice(['entries', 'free'], 'whether a commit is followed by a write over each of its entries'),
  trackedRecords: count(32, 'records of a log that truncation finds without reading it', {
    min: 0,
    max: 2 ** 16,
  }),
};

export const atom: Design<typeof options> = {
  id: 'atom',
  summary: 'undo logging by the controllers: a store waits until its line is logged and locked there',
  sheet: 'proteus',
  paper,
  isolation: 'locks',
  durability: 'immediate',
  domains: ['adr'],
  options,
  drawOptions: (random) => ({
    logSize: random.pick('1152B', '64KiB', '1MiB', '1MiB'),
    truncation: random.pick('entries', 'entries', 'free'),
    trackedRecords: random.pick(0, 1, 32),
  }),
  ...NOTES,
  counters: ['logEntries', 'sourceLogEntries', 'logHeaders', 'logInvalidations'],
  mutants: [
    { id: 'atom-no-line-lock', summary: "a write-back does not wait for the header of its line's entry" },
  ],
  probes: {
    'source-log': 'a store misses all the way to memory, and is logged there',
    'write-meets-lock': 'a write-back waits for the header of its entry',
    'record-full': 'a record gets its eighth entry',
    'log-bit-lost': 'a logged line leaves the L1 before its transaction ends',
    'log-searched': 'truncation reads a header that the controller had no room to track',
    'roll-back': 'recovery restores old lines',
  },
  install(setup) {
    const { machine, threads, mutant } = setup;
    const heap = reserveArenaHeap(setup);
    const logs = reserveLogs(machine, threads, setup.options.logSize);
    return {
      ...inPlaceData(heap),
      units: {
        core: (host) => new LogBitUnit(host),
        controller: (host) => new LogUnit(host, logs[host.seat.index], setup.options, mutant),
      },
      session: (thread) => new MarkedSession(thread, heap, new Persistence(thread.cpu, thread.tally, 'adr')),
      recover: (thread) =>
        thread.index < threads
          ? recover(
              thread,
              logs.map((areas) => areas[thread.index]),
            )
          : NOTHING,
    };
  },
};
