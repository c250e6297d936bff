import { LINE_BYTES, lineOf, wordAt } from '../../machine/bytes.js';
import { Pending } from '../../machine/engines.js';
import type { Program } from '../../machine/program.js';
import type { ActorId } from '../../machine/topology.js';
import type { UnitHost } from '../../machine/unit.js';
import { type Area, type CommitRecord, RECORDS_PER_LINE } from './layout.js';

/** A controller's commit records. One line is written at a time, so that they persist in their order. */
export class AddressSlices {
  /** The position below which all is at home. */
  head = 0;
  /** The position below which all records are persistent. */
  private tail = 0;
  private isOpen = false;
  private readonly line = new Uint8Array(LINE_BYTES);
  /** At most one for each core. */
  private readonly waiting: { core: ActorId; record: CommitRecord; written: Pending<void> }[] = [];
  /** Where each core's prepared record is, oldest first, while another controller may yet need its commit record. */
  private readonly prepared = new Map<ActorId, number>();

  constructor(
    private readonly host: UnitHost,
    private readonly area: Area,
  ) {}

  /** How far the collector may go. A prepared record may still be on its way, with commit records before it. */
  get settled(): number {
    for (const position of this.prepared.values()) return Math.min(position, this.tail);
    return this.tail;
  }

  append(core: ActorId, record: CommitRecord): Program<void> {
    const written = new Pending<void>();
    if (this.waiting.push({ core, record, written }) === 1) this.host.start(this.writeAll());
    return written;
  }

  forget(core: ActorId): void {
    this.prepared.delete(core);
  }

  private *writeAll(): Program<void> {
    if (!this.isOpen) yield* this.open();
    while (this.waiting.length > 0) yield* this.writeLine();
  }

  /** Recovery is over by the first commit, and has left the head at the start of a line. */
  private *open(): Program<void> {
    this.head = wordAt(yield* this.host.readMemory(lineOf(this.area.header)), 0);
    this.tail = this.head;
    this.isOpen = true;
  }

  private *writeLine(): Program<void> {
    const { host, area, line, tail } = this;
    if (tail % RECORDS_PER_LINE === 0) line.fill(0);
    const group = this.waiting.slice(0, RECORDS_PER_LINE - (tail % RECORDS_PER_LINE));
    for (const [i, { core, record }] of group.entries()) {
      area.encodeRecord(line, tail + i, record);
      if (!record.isCommit) this.prepared.set(core, tail + i);
    }
    host.tally.count('recordBytes', LINE_BYTES);
    yield* host.writeMemory(lineOf(area.recordLineAt(tail)), line);
    this.tail += group.length;
    for (const { written } of this.waiting.splice(0, group.length)) written.complete();
  }
}
