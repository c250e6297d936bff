/** The first step of recovery: which transactions have committed, by the records of all controllers. */
import { LINE_BYTES, roundUp } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';
import { type Area, type CommitRecord, RECORDS_PER_LINE } from './layout.js';

export interface Found {
  /** Oldest first. */
  readonly records: readonly CommitRecord[];
  /** The head that retires them all. */
  readonly end: number;
}

export function* readRecords(thread: Thread, area: Area): Program<Found> {
  const records: CommitRecord[] = [];
  let line: Uint8Array | undefined;
  for (let position = yield* thread.cpu.load(area.header); ; position++) {
    if (line === undefined || position % RECORDS_PER_LINE === 0)
      line = yield* thread.cpu.loadWide(area.recordLineAt(position), LINE_BYTES);
    const record = area.decodeRecord(line, position);
    if (record === undefined) return { records, end: roundUp(position, RECORDS_PER_LINE) };
    records.push(record);
    thread.progress();
  }
}

function idsOf(records: readonly CommitRecord[]): Set<number> {
  return new Set(records.filter(({ isCommit }) => isCommit).map(({ transaction }) => transaction));
}

/**
 * For each controller, in commit order. One that is only prepared there has committed if another controller says so.
 * It comes last, since it still held its locks.
 */
export function committedIn(found: readonly Found[], { tally }: Thread): CommitRecord[][] {
  const anywhere = idsOf(found.flatMap(({ records }) => records));
  return found.map(({ records }) => {
    const here = idsOf(records);
    const inDoubt = records.filter(({ transaction }) => !here.has(transaction));
    for (const { transaction } of inDoubt)
      tally.probe(anywhere.has(transaction) ? 'committed-elsewhere' : 'prepared-dropped');
    return [
      ...records.filter(({ isCommit }) => isCommit),
      ...inDoubt.filter(({ transaction }) => anywhere.has(transaction)),
    ];
  });
}
