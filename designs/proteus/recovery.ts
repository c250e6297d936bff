import { type Address, LINE_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';
import { Persistence } from '../kit/persistence.js';
import { SET_ID } from './core-unit.js';
import { decodeEntry, Field, type LogArea } from './layout.js';

const PREFETCH_LINES = 8;
/** A shorter scan gains little from prefetching. */
const LONG_SCAN_LINES = 256;

type Found = ReturnType<typeof decodeEntry> & { readonly address: Address };

/** The entries with the highest id in the ring. Most of a committed transaction's never got there. */
function* latestEntries(thread: Thread, { first, entries }: LogArea): Program<Found[]> {
  const { cpu } = thread;
  const prefetches = entries >= LONG_SCAN_LINES;
  let latest: Found[] = [];
  for (let slot = 0; slot < entries; slot++) {
    const address = (first + slot) * LINE_BYTES;
    if (prefetches && slot + PREFETCH_LINES < entries)
      yield* cpu.prefetch(address + PREFETCH_LINES * LINE_BYTES);
    const id = yield* cpu.load(address + Field.id);
    thread.progress();
    if (id < (latest[0]?.id ?? 1)) continue;
    if (id !== latest[0]?.id) latest = [];
    latest.push({ ...decodeEntry(yield* cpu.loadWide(address, LINE_BYTES)), address });
  }
  return latest;
}

/** Newest first: a block that fell out of the LLT has several entries, and only its earliest has committed bytes. */
function* undo(cpu: Cpu, persistence: Persistence, entries: readonly Found[]): Program<void> {
  for (const { block, old } of entries.toSorted((a, b) => b.index - a.index)) {
    yield* cpu.storeWide(block, old);
    yield* persistence.flush(block);
  }
  yield* persistence.barrier();
}

/** Each core recovers its own thread's log, which the controller has completed from its LPQ. */
export function* recover(thread: Thread, area: LogArea): Program<void> {
  const { cpu, tally } = thread;
  const persistence = new Persistence(cpu, tally, 'adr');
  if ((yield* cpu.load(area.created)) === 0) return yield* persistence.persist(area.created, 1);

  const entries = yield* latestEntries(thread, area);
  if (entries.length === 0) return;
  if (!entries.some(({ isMarked }) => isMarked)) {
    yield* undo(cpu, persistence, entries);
    // Or a later recovery would undo it again, over what other threads have committed since.
    yield* persistence.persist(entries[0].address + Field.endMark, 1);
    tally.probe('roll-back');
    tally.count('undoRecordsApplied', entries.length);
  }
  yield* cpu.extension(SET_ID, entries[0].id);
}
