import { LINE_BYTES, type Line } from '../../../machine/bytes.js';
import type { Cpu } from '../../../machine/cpu.js';
import type { Program } from '../../../machine/program.js';
import type { Thread } from '../../design.js';
import { Persistence } from '../../kit/persistence.js';
import { END_UNDONE, READ_ID } from './core-unit.js';
import { decodeHeader, type LogArea } from './layout.js';

interface Entry {
  readonly home: Line;
  readonly saved: Line;
}

/** Oldest first. */
function* entriesOf(cpu: Cpu, area: LogArea, id: number): Program<Entry[]> {
  const entries: Entry[] = [];
  for (let record = 0; record < area.records; record++) {
    const header = decodeHeader(yield* cpu.loadWide(area.header(record) * LINE_BYTES, LINE_BYTES));
    if (header.id !== id) break;
    for (const [index, home] of header.lines.entries())
      entries.push({ home, saved: area.entry(record, index) });
  }
  return entries;
}

/**
 * Each core undoes its own thread's unfinished transaction, whose locks kept all others off its lines. A line's entries
 * are all in one controller's log, so the logs need no order among them.
 */
export function* recover(thread: Thread, areas: readonly LogArea[]): Program<void> {
  const { cpu, tally } = thread;
  const persistence = new Persistence(cpu, tally, 'adr');
  const id = yield* cpu.extension(READ_ID, 0);
  let entries: Entry[] = [];
  for (const area of areas) entries = entries.concat(yield* entriesOf(cpu, area, id));
  if (entries.length === 0) return;

  for (const { home, saved } of entries.toReversed()) {
    yield* cpu.storeWide(home * LINE_BYTES, yield* cpu.loadWide(saved * LINE_BYTES, LINE_BYTES));
    yield* persistence.flush(home * LINE_BYTES);
    thread.progress();
  }
  yield* persistence.barrier();
  yield* cpu.extension(END_UNDONE, 0);
  tally.probe('roll-back');
  tally.count('undoRecordsApplied', entries.length);
}
