import { LINE_BYTES, type Line } from '../../../machine/bytes.js';
import type { Pending } from '../../../machine/engines.js';
import type { Program } from '../../../machine/program.js';
import type { ControllerHost } from '../../../machine/unit.js';
import { decodeHeader, ENTRIES_PER_RECORD, encodeHeader, type LogArea } from './layout.js';

export interface Truncation {
  readonly truncation: 'entries' | 'free';
  readonly trackedRecords: number;
}

const INVALID_ENTRY = new Uint8Array(LINE_BYTES);

/**
 * One thread's log at one controller. The write queue takes writes in order, so a header is never durable before its
 * entries, nor before an earlier header.
 */
export class ThreadLog {
  /** The transaction whose entries it takes. */
  private id = 0;
  private sealedRecords = 0;
  /** The lines of the record that has no header yet. They are locked. */
  private open: Line[] = [];
  /** So are those of the last record, until its header is durable. */
  private sealing: { lines: readonly Line[]; header: Pending<unknown> } | undefined = undefined;
  /** How many entries each of the first records has. */
  private tracked: number[] = [];
  private lastWrite: Pending<unknown> | undefined = undefined;
  private isTruncating = false;

  constructor(
    private readonly host: ControllerHost,
    private readonly area: LogArea,
    private readonly options: Truncation,
  ) {}

  /** Returns false if the log is full. It waits for the entry before it, so one line of buffer is enough. */
  *append(id: number, line: Line, old: Uint8Array): Program<boolean> {
    const { host, area } = this;
    // A miss comes by way of a slice, and so can overtake the word that the transaction before it has ended.
    this.truncate(id - 1);
    yield* host.until(() => !this.isTruncating && this.lastWrite?.isDone !== false);
    if (this.sealedRecords === area.records) return false;
    this.id = id;
    this.lastWrite = host.writeMemory(area.entry(this.sealedRecords, this.open.length), old);
    host.tally.count('logEntries');
    if (this.open.push(line) === ENTRIES_PER_RECORD) {
      host.tally.probe('record-full');
      this.seal();
    }
    return true;
  }

  private seal(): void {
    const { host, id, open: lines } = this;
    this.lastWrite = host.writeMemory(this.area.header(this.sealedRecords++), encodeHeader({ id, lines }));
    this.sealing = { lines, header: this.lastWrite };
    this.open = [];
    if (this.tracked.length < this.options.trackedRecords) this.tracked.push(lines.length);
    host.tally.count('logHeaders');
  }

  locks(line: Line): boolean {
    const { open, sealing } = this;
    return open.includes(line) || (sealing?.header.isDone === false && sealing.lines.includes(line));
  }

  *unlock(line: Line): Program<void> {
    if (this.open.includes(line)) this.seal();
    if (this.sealing) yield* this.sealing.header;
  }

  /** Every transaction up to this one has ended. */
  truncate(ended: number): void {
    if (this.id === 0 || this.id > ended) return;
    if (this.options.truncation === 'entries') {
      this.isTruncating = true;
      this.host.start(this.invalidate(this.sealedRecords, this.tracked));
    }
    this.id = 0;
    this.sealedRecords = 0;
    this.open = [];
    this.tracked = [];
  }

  /** Section 4.3: a write for each entry, and a search of the log for those that were not tracked. */
  private *invalidate(records: number, tracked: readonly number[]): Program<void> {
    const { host, area } = this;
    for (let record = 0; record < records; record++) {
      const entries = tracked[record] ?? (yield* this.search(record));
      for (let index = 0; index < entries; index++)
        yield* host.writeMemory(area.entry(record, index), INVALID_ENTRY);
      host.tally.count('logInvalidations', entries);
      host.progress();
    }
    this.isTruncating = false;
  }

  private *search(record: number): Program<number> {
    this.host.tally.probe('log-searched');
    return decodeHeader(yield* this.host.readMemory(this.area.header(record))).lines.length;
  }
}
