import type { Line } from '../../machine/bytes.js';
import { NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { Cause, Kind, Message, NOBODY } from '../../machine/message.js';
import type { CoreUnit } from '../../machine/unit.js';
import { L1_PROTOCOL } from './l1-protocol.js';
import type { Speculation } from './speculation.js';

const { Event } = L1_PROTOCOL;

interface Cache {
  readonly unit: CoreUnit | undefined;
  slotOf(line: Line): Slot;
  fire(event: number, line: Line, slot: Slot): void;
  becameVisible(line: Line, slot: Slot): void;
  receive(message: Message): void;
  toSlice(message: Message): void;
}

/**
 * What becomes of a hardware transaction's lines in the L1: at a conflict, for want of room, and at its end. The
 * requester wins a conflict, whether it is in a transaction or not, unless the core's unit rules otherwise.
 */
export class SpeculativeLines {
  /** The written lines whose bytes are in their slices. */
  readonly spilled = new Set<Line>();
  /** Recalls that wait for a sealed transaction to commit. */
  private held: Message[] = [];

  constructor(
    private readonly l1: Cache,
    private readonly speculation: Speculation,
  ) {}

  /** Settles a recall that hits the footprint, and returns whether the L1 can now serve it. */
  yieldsTo(recall: Message): boolean {
    const { l1, speculation } = this;
    const { line, requester, cause, tag } = recall;
    // Another core's tflush makes do with the bytes from before.
    if (cause === Cause.FLUSH) return this.keep(line);
    if (speculation.isSealed) {
      this.held.push(recall);
      return false;
    }
    // A recall on nobody's behalf is the shared cache evicting the line.
    if (requester === NOBODY) this.leaveSharedCache(line);
    else if (tag !== 0 && l1.unit?.winsConflict?.(line, requester, tag)) return this.keep(line);
    else speculation.abort('conflict');
    return true;
  }

  private keep(line: Line): false {
    this.l1.toSlice(new Message(Kind.KEPT, line));
    return false;
  }

  private leaveSharedCache(line: Line): void {
    const { l1, speculation } = this;
    const isWritten = speculation.writtenLines.has(line);
    const tag = l1.unit?.tagOfOverflow?.(line, isWritten) ?? 0;
    if (tag === 0) return speculation.abort('capacity');
    if (isWritten && !this.spilled.has(line)) this.spill(line);
    if (isWritten) l1.toSlice(Object.assign(new Message(Kind.SPILL_COMMITTED, line), { tag }));
    for (const lines of [speculation.readLines, speculation.writtenLines, this.spilled]) lines.delete(line);
  }

  spill(line: Line): void {
    this.l1.fire(Event.Spill, line, this.l1.slotOf(line));
    this.spilled.add(line);
  }

  /** All of its stores become visible in one turn: whoever asks for a spilled line hears from this core first. */
  commit(): void {
    const { l1, speculation, held } = this;
    const lines = [...speculation.writtenLines];
    speculation.committed();
    for (const line of lines) {
      const slot = l1.slotOf(line);
      if (slot === NO_SLOT) continue;
      l1.fire(Event.Commit, line, slot);
      l1.becameVisible(line, slot);
    }
    this.settleSpills(Kind.SPILL_COMMITTED);
    l1.unit?.transactionEnded?.(true);
    this.held = [];
    for (const recall of held) l1.receive(recall);
  }

  discard(): void {
    const { l1, spilled } = this;
    for (const line of this.speculation.writtenLines)
      if (!spilled.has(line)) l1.fire(Event.Abort, line, l1.slotOf(line));
    this.settleSpills(Kind.SPILL_DISCARDED);
    l1.unit?.transactionEnded?.(false);
  }

  private settleSpills(kind: Kind): void {
    for (const line of this.spilled) this.l1.toSlice(new Message(kind, line));
    this.spilled.clear();
  }
}
