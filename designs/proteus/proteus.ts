/** "Proteus: A Flexible and Fast Software Supported Hardware Logging approach for NVM". */
import { type Address, LINE_BYTES, piecesOf, WORD_BYTES } from '../../machine/bytes.js';
import { count, flag, size } from '../../machine/fields.js';
import { NOTHING, type Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import type { Design } from '../design.js';
import { reserveArenaHeap } from '../kit/arena-allocator.js';
import { inPlaceData } from '../kit/in-place-session.js';
import { Persistence } from '../kit/persistence.js';
import { paper } from './claims.js';
import { PendingQueueUnit } from './controller-unit.js';
import { LOG_FLUSH, LOG_LOAD, LogQueueUnit } from './core-unit.js';
import { blockOf, reserveLogAreas } from './layout.js';
import { NOTES } from './notes.js';
import { recover } from './recovery.js';
import { MarkedSession } from './session.js';

/** What the compiler makes of a transaction (Figure 4): a log-load and a log-flush before every store. */
class ProteusSession extends MarkedSession {
  private *log(address: Address): Program<void> {
    yield* this.cpu.unorderedExtension(LOG_LOAD, address);
    yield* this.cpu.unorderedExtension(LOG_FLUSH, 0);
  }

  override *write(object: Ref, offset: number, value: number): Program<void> {
    const [first, last] = [object + offset, object + offset + WORD_BYTES - 1];
    yield* this.log(first);
    if (blockOf(last) !== blockOf(first)) yield* this.log(last);
    yield* super.write(object, offset, value);
  }

  override *writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    for (const [from, to] of piecesOf(object + offset, bytes.length, WORD_BYTES)) {
      yield* this.log(object + offset + from);
      yield* super.writeBytes(object, offset + from, bytes.subarray(from, to));
    }
  }
}

const ENTRIES = { max: 2 ** 16 };

const options = {
  logSize: size('64KiB', "each thread's log area, at 64 B an entry; recovery reads all of it", {
    min: LINE_BYTES,
    max: 2 ** 28,
    unit: LINE_BYTES,
  }),
  logRegisters: count(8, 'log registers in each core', ENTRIES),
  logQueue: count(16, "entries in each core's LogQ", ENTRIES),
  lltSets: count(8, "sets in each core's log lookup table", ENTRIES),
  lltWays: count(8, 'its associativity', ENTRIES),
  lpq: count(256, "entries in each controller's log pending queue", ENTRIES),
  logWriteRemoval: flag(true, 'whether entries wait in that queue, to be dropped at the commit'),
};

export const proteus: Design<typeof options> = {
  id: 'proteus',
  summary: 'undo logging by two added instructions, with entries that the controller drops at the commit',
  sheet: 'proteus',
  paper,
  isolation: 'locks',
  durability: 'immediate',
  domains: ['adr'],
  options,
  drawOptions: (random) => ({
    logSize: random.pick('512B', '1KiB', '1KiB', '2KiB', '8KiB'),
    logRegisters: random.pick(1, 2, 8),
    logQueue: random.pick(1, 2, 16),
    lltSets: random.pick(1, 1, 8),
    lltWays: random.pick(1, 2, 8),
    lpq: random.pick(1, 2, 3, 256),
    logWriteRemoval: random.pick('true', 'true', 'true', 'true', 'false'),
  }),
  ...NOTES,
  counters: ['logEntries', 'lltHits', 'logLinesWritten'],
  mutants: [
    {
      id: 'proteus-store-passes-log',
      summary: 'a store enters the cache while its entry is still in the LogQ',
    },
    { id: 'proteus-llt-not-cleared', summary: 'tx-end leaves the log lookup table as it is' },
    { id: 'proteus-drop-end-mark', summary: "a commit drops the transaction's last entry with the others" },
  ],
  probes: {
    'log-registers-busy': 'a log-load finds no free register',
    'log-queue-full': 'a log-flush finds no room in the LogQ',
    'llt-replacement': 'a block falls out of the log lookup table',
    'entry-behind-store': "a block's second entry waits for an older store to it",
    'log-wrap': 'a log area wraps around',
    'entry-spilled': 'a full LPQ writes an entry of a running transaction to NVM',
    'end-mark-spilled': 'a full LPQ writes a marked entry to NVM',
    'last-entry-put-back': "a transaction's last entry has left the LPQ before its end",
    'roll-back': 'recovery restores old blocks',
  },
  install(setup) {
    const { machine, threads, mutant } = setup;
    const heap = reserveArenaHeap(setup);
    const areas = reserveLogAreas(machine, threads, setup.options.logSize);
    return {
      ...inPlaceData(heap),
      units: {
        core: (host) =>
          host.seat.index < threads
            ? new LogQueueUnit(host, areas[host.seat.index], setup.options, mutant)
            : {},
        controller: (host) => new PendingQueueUnit(host, setup.options, mutant),
      },
      session: (thread) => new ProteusSession(thread, heap, new Persistence(thread.cpu, thread.tally, 'adr')),
      recover: (thread) => (thread.index < threads ? recover(thread, areas[thread.index]) : NOTHING),
    };
  },
};
