import { lineOf } from '../../machine/bytes.js';
import type { Pending } from '../../machine/engines.js';
import type { ControllerHost } from '../../machine/unit.js';
import { type Log, type LogRecord, RECORDS_PER_LINE, startOfLine } from './layout.js';

/** A line of the log, with the position just past its last record. */
interface Entry {
  readonly bytes: Uint8Array;
  end: number;
}

/** The volatile FIFO of section IV-C, which merges records into lines, and the writes that it has issued. */
export class LogBuffer {
  tail = 0;
  /** The end of the unbroken prefix that is in NVM. */
  durable = 0;
  private readonly entries: Entry[] = [];
  private readonly writes: { readonly end: number; readonly done: Pending<unknown> }[] = [];
  /** The tail's line. If it leaves half full, it is written again with its second record. */
  private line: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly host: ControllerHost,
    private readonly log: Log,
    private readonly capacity: number,
  ) {}

  openAt(position: number): void {
    this.tail = position;
    this.durable = position;
  }

  get hasRoom(): boolean {
    if (this.capacity === 0) return this.writes.length < this.log.window;
    return this.entries.length < this.capacity || this.unfilledEntry !== undefined;
  }

  private get unfilledEntry(): Entry | undefined {
    return this.tail % RECORDS_PER_LINE === 0 ? undefined : this.entries.at(-1);
  }

  append(record: LogRecord): void {
    const { log, tail, unfilledEntry } = this;
    if (tail % RECORDS_PER_LINE === 0) this.line = log.emptyLine(tail);
    if (tail % log.capacity === 0 && tail > 0) this.host.tally.probe('log-wrap');
    log.encode(this.line, this.tail++, record);
    if (unfilledEntry) unfilledEntry.end = this.tail;
    else this.entries.push({ bytes: this.line, end: this.tail });
    this.issue();
  }

  get hasNews(): boolean {
    return this.writes[0]?.done.isDone ?? false;
  }

  /** Takes note of the writes that have ended, and issues what waited for them. */
  advance(): void {
    for (; this.hasNews; this.writes.shift()) this.durable = this.writes[0].end;
    this.issue();
  }

  /** A line waits to fill only while an earlier write is under way. */
  private issue(): void {
    const { entries, writes, log } = this;
    while (entries.length > 0 && writes.length < log.window) {
      const { bytes, end } = entries[0];
      if (end % RECORDS_PER_LINE !== 0 && writes.length > 0 && this.capacity > 0) return;
      entries.shift();
      writes.push({ end, done: this.host.writeMemory(lineOf(log.addressOf(startOfLine(end - 1))), bytes) });
    }
  }
}
