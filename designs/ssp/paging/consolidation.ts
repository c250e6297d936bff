import type { Program } from '../../../machine/program.js';
import type { UnitHost } from '../../../machine/unit.js';
import { type Journal, type JournalRecord, RECORDS_PER_LINE } from '../journal.js';
import { EMPTY, favoursP1, isEmpty } from './bitmap.js';
import { consolidationRecord } from './checkpoint.js';
import type { Layout } from './layout.js';
import { noteOf, Step } from './notes.js';
import type { Slots } from './slots.js';

/** The most pages that are copied under one fence. */
const BATCH_PAGES = 16;

interface Copied {
  readonly page: number;
  readonly record: JournalRecord;
  /** The page's new frame, if it keeps what was P1. */
  readonly remapTo: number | undefined;
}

/** What consolidation needs of the controller's pipeline. */
export interface Scheduler {
  /** Whether a TLB fill is waiting. */
  isUrgent(): boolean;
  slotFreed(): void;
}

/**
 * The controller's side of page consolidation. A page is queued, copied, journalled and, if its frames change roles,
 * remapped. Only in the queue can a TLB have it back. Whatever here uses a slot runs in the pipeline.
 */
export class Consolidation {
  /** Changes to the page table that have been completed. */
  remaps = 0;
  private readonly queue = new Set<number>();
  private readonly underWay = new Set<number>();
  private batch: number[] = [];
  /** The journal's buffer: a record waits for a full line or a commit, unless a TLB is waiting. */
  private readonly buffered: Copied[] = [];
  /** By page: where the record of an unfinished remap ends. */
  private readonly remapEnds = new Map<number, number>();

  constructor(
    private readonly host: UnitHost,
    private readonly layout: Layout,
    private readonly slots: Slots,
    private readonly journal: Journal,
    private readonly scheduler: Scheduler,
  ) {}

  get isIdle(): boolean {
    return this.queue.size === 0 && this.underWay.size === 0;
  }

  holds(page: number): boolean {
    return this.underWay.has(page);
  }

  isAppliedUpTo(end: number): boolean {
    return [...this.remapEnds.values()].every((remapEnd) => remapEnd > end);
  }

  enqueue(page: number): void {
    this.queue.add(page);
  }

  cancel(page: number): void {
    if (this.queue.delete(page)) this.host.tally.probe('page-taken-back');
  }

  /** For a page that may have lost its last reference. */
  *consider(page: number): Program<void> {
    const { readers, writers, committed } = yield* this.slots.of(page);
    if (readers > 0 || writers > 0 || this.holds(page)) return;
    if (isEmpty(committed)) return this.free(page);
    this.enqueue(page);
    yield* this.dispatch();
  }

  /** A TLB is waiting for a page, or for a slot. */
  *hurry(): Program<void> {
    if (this.buffered.length > 0) this.appendWith([]);
    yield* this.dispatch();
  }

  private *dispatch(): Program<void> {
    const { host, layout, queue } = this;
    if (this.batch.length > 0) return;
    this.batch = [...queue].slice(0, BATCH_PAGES);
    for (const [i, page] of this.batch.entries()) {
      queue.delete(page);
      this.underWay.add(page);
      const { p0, p1, committed } = yield* this.slots.of(page);
      const last = i === this.batch.length - 1;
      host.send(layout.consolidator, noteOf(Step.CONSOLIDATE, { p0, p1, bitmap: [...committed], last }));
    }
  }

  *batchCopied(): Program<void> {
    for (const page of this.batch.splice(0)) {
      const slot = yield* this.slots.of(page);
      const remaps = favoursP1(slot.committed, this.layout.pageLines);
      if (remaps) [slot.p0, slot.p1] = [slot.p1, slot.p0];
      slot.committed = EMPTY;
      slot.current = EMPTY;
      const record = consolidationRecord(page, slot, remaps);
      this.buffered.push({ page, record, remapTo: remaps ? slot.p0 : undefined });
      this.host.tally.probe(remaps ? 'consolidation-into-p1' : 'consolidation-into-p0');
      this.host.tally.count('consolidations');
      if (this.layout.mutant === 'reuse-slot-early' && !remaps) this.free(page);
      if (this.buffered.length === RECORDS_PER_LINE) this.appendWith([]);
    }
    yield* this.scheduler.isUrgent() ? this.hurry() : this.dispatch();
  }

  /** Appends the buffered records and these as one entry, and returns its end. */
  appendWith(records: readonly JournalRecord[]): number {
    const copied = this.buffered.splice(0);
    const end = this.journal.append([...copied.map(({ record }) => record), ...records]);
    for (const { page, remapTo } of copied) if (remapTo !== undefined) this.remapEnds.set(page, end);
    if (copied.length > 0) this.host.start(this.finish(copied, end));
    return end;
  }

  private *finish(copied: readonly Copied[], end: number): Program<void> {
    const { host, layout } = this;
    yield* this.journal.untilDurable(end);
    for (const { page, remapTo } of copied) {
      if (remapTo !== undefined) host.send(layout.consolidator, noteOf(Step.REMAP, { page, p0: remapTo }));
      else if (layout.mutant !== 'reuse-slot-early') this.free(page);
    }
  }

  remapped(page: number): void {
    this.remaps++;
    this.remapEnds.delete(page);
    this.free(page);
  }

  private free(page: number): void {
    this.underWay.delete(page);
    this.slots.unbind(page);
    this.scheduler.slotFreed();
  }
}
