import type { Wait } from '../../../machine/actor.js';
import type { Program } from '../../../machine/program.js';
import type { ActorId } from '../../../machine/topology.js';
import type { ControllerHost, ControllerUnit } from '../../../machine/unit.js';
import { Journal, type JournalRecord } from '../journal.js';
import { EMPTY, isEmpty, withBit, xor } from './bitmap.js';
import { Checkpointer, commitRecord } from './checkpoint.js';
import { Consolidation, type Scheduler } from './consolidation.js';
import type { Layout } from './layout.js';
import { type Note, noteOf, Step } from './notes.js';
import { Slots, unboundSlot } from './slots.js';

/**
 * The controller that owns the slots (section 4.1.2). It takes notes through one pipeline, which so orders each flip
 * against each fill, and each commit against every other. Nothing in the pipeline waits for the journal or for a core.
 */
export class MetadataUnit implements ControllerUnit, Scheduler {
  private readonly slots: Slots;
  private readonly journal: Journal;
  private readonly consolidation: Consolidation;
  /** A core has at most two fills and one transaction outstanding, which bounds all of these. */
  private readonly pipeline: { due: number; task: Program<void> }[] = [];
  private readonly waitingFills: { core: ActorId; note: Note }[] = [];
  private readonly endings = new Map<ActorId, Note[]>();
  /** By core: the answers still to come for its flips. */
  private readonly unseenFlips: number[];

  constructor(
    private readonly host: ControllerHost,
    private readonly layout: Layout,
  ) {
    this.slots = new Slots(host, layout);
    this.journal = new Journal(host, layout.journal);
    this.consolidation = new Consolidation(host, layout, this.slots, this.journal, this);
    this.unseenFlips = layout.workers.map(() => 0);
  }

  powerUp(): void {
    this.host.start(this.operate());
  }

  private *operate(): Program<void> {
    const { host, pipeline } = this;
    const checkpointer = new Checkpointer(host, this.layout, this.journal);
    yield* this.recover(checkpointer);
    host.start(checkpointer.run((end) => this.consolidation.isAppliedUpTo(end)));
    for (; ; pipeline.shift()) {
      yield* host.until(() => pipeline.length > 0);
      yield* host.sleep(pipeline[0].due - host.now());
      yield* pipeline[0].task;
    }
  }

  /** No line of data moves. Pages that are still split wait in the queue until the first TLB lets one go. */
  private *recover(checkpointer: Checkpointer): Program<void> {
    const { host, layout } = this;
    const isAsPrinted = layout.mutant === 'current-before-replay';
    const stale = isAsPrinted ? yield* checkpointer.readSlots(layout.initialSlots) : undefined;
    for (const [id, { page, p1, committed }] of (yield* checkpointer.recover()).entries()) {
      const slot = unboundSlot(id, p1);
      if (!isEmpty(committed)) {
        slot.p0 = layout.frameIn(yield* host.readMemory(layout.entryOf(page).line), page);
        slot.committed = committed;
        slot.current = stale ? (stale[id]?.committed ?? EMPTY) : committed;
        this.consolidation.enqueue(page);
      }
      yield* this.slots.restore(isEmpty(committed) ? 0 : page, slot);
    }
  }

  private submit(task: Program<void>): void {
    this.pipeline.push({ due: this.host.now() + this.layout.options.slotLatency, task });
  }

  receive(from: ActorId, note: Note): void {
    switch (note.step) {
      case Step.FILL:
        return this.submit(this.fill(from, note));
      case Step.RELEASE:
        return this.submit(this.release(note.page));
      case Step.FLIP:
        return this.submit(this.flip(note));
      case Step.FLIP_SEEN:
        return void this.unseenFlips[note.core]--;
      case Step.COPIED:
        return this.submit(this.consolidation.batchCopied());
      case Step.REMAPPED:
        return this.consolidation.remapped(note.page);
      default:
        return this.gather(from, note);
    }
  }

  private *fill(core: ActorId, note: Note): Program<void> {
    const { host, slots, consolidation } = this;
    const { page } = note;
    if (consolidation.holds(page)) return yield* this.postpone(core, note, 'fill-waits-for-page');
    if (!slots.has(page)) {
      // The frame that the core found may since have become a slot's spare.
      if (note.remaps !== consolidation.remaps) {
        host.tally.probe('walk-again');
        return host.send(core, noteOf(Step.WALK_AGAIN, { page, remaps: consolidation.remaps }));
      }
      if (!slots.anyFree && !consolidation.isIdle)
        return yield* this.postpone(core, note, 'fill-waits-for-slot');
      if (!slots.anyFree) {
        host.tally.probe('slot-added');
        slots.grow();
      }
    }
    consolidation.cancel(page);
    const slot = yield* slots.has(page) ? slots.of(page) : slots.bind(page, note.p0);
    slot.readers++;
    const { p0, p1, current } = slot;
    host.send(
      core,
      noteOf(Step.FILLED, { page, p0, p1, bitmap: [...current], remaps: consolidation.remaps }),
    );
  }

  private postpone(core: ActorId, note: Note, probe: string): Program<void> {
    this.host.tally.probe(probe);
    this.waitingFills.push({ core, note });
    return this.consolidation.hurry();
  }

  isUrgent(): boolean {
    return this.waitingFills.length > 0;
  }

  slotFreed(): void {
    for (const { core, note } of this.waitingFills.splice(0)) this.submit(this.fill(core, note));
  }

  private *release(page: number): Program<void> {
    (yield* this.slots.of(page)).readers--;
    yield* this.consolidation.consider(page);
  }

  private *flip({ page, index, value, pins, core }: Note): Program<void> {
    const { host, layout } = this;
    const slot = yield* this.slots.of(page);
    if (pins) slot.writers++;
    if (layout.mutant === 'flip-only-from-zero' && !value) return;
    slot.current = withBit(slot.current, index, value);
    for (const other of layout.workers) {
      if (other === core) continue;
      host.send(other, noteOf(Step.FLIP, { page, index, value, core }));
      this.unseenFlips[core]++;
    }
  }

  /** Records hold whole bitmaps, so those of one transaction must not be mixed with another's. */
  private gather(core: ActorId, note: Note): void {
    const notes = this.endings.get(core) ?? [];
    notes.push(note);
    if (!note.last) return void this.endings.set(core, notes);
    this.endings.delete(core);
    this.submit(this.end(core, notes));
  }

  private *end(core: ActorId, notes: readonly Note[]): Program<void> {
    const records: JournalRecord[] = [];
    for (const { step, page, bitmap } of notes) {
      if (step === Step.LEAVE || this.isLost(page)) continue;
      const slot = yield* this.slots.of(page);
      slot.committed = xor(slot.committed, bitmap);
      const journalled = this.layout.mutant === 'commit-current' ? slot.current : slot.committed;
      records.push(commitRecord(page, slot.id, journalled));
    }
    this.host.tally.count('commitRecords', records.length);
    const end = records.length > 0 ? this.consolidation.appendWith(records) : 0;
    this.host.start(this.acknowledge(core, notes, end));
  }

  /** The pages stay pinned until then: consolidation would overwrite the lines that recovery still needs. */
  private *acknowledge(core: ActorId, notes: readonly Note[], end: number): Program<void> {
    yield* this.journal.untilDurable(end);
    yield* this.host.until(() => this.unseenFlips[core] === 0);
    this.host.send(core, noteOf(Step.ENDED));
    for (const { page } of notes) this.submit(this.unpin(page));
  }

  private *unpin(page: number): Program<void> {
    if (this.isLost(page)) return;
    const slot = yield* this.slots.of(page);
    slot.writers = this.layout.mutant === 'clear-core-count' ? 0 : slot.writers - 1;
    yield* this.consolidation.consider(page);
  }

  /** Only that mutant can take a slot away from under a transaction. */
  private isLost(page: number): boolean {
    return this.layout.mutant === 'clear-core-count' && !this.slots.has(page);
  }

  waits(): Wait[] {
    return this.waitingFills.map(({ core }) => ({ text: `owes core-${core} a TLB fill` }));
  }
}
