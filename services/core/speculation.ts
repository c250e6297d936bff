import { LINE_BYTES, type Line } from '../../machine/bytes.js';
import type { Description } from '../../machine/description.js';
import { type AbortCause, HtmAbort } from '../../machine/htm-abort.js';

const COUNTER_OF = {
  conflict: 'htmConflictAborts',
  capacity: 'htmCapacityAborts',
  explicit: 'htmExplicitAborts',
  instruction: 'htmInstructionAborts',
  spurious: 'htmSpuriousAborts',
} as const;

/**
 * The footprint of a core's hardware transaction, as in Intel's RTM. Written lines must stay in the L1. Read
 * lines may leave it: the directory goes on listing this core, so their recalls still arrive. The requester
 * always wins a conflict, whether it is in a transaction or not.
 *
 * Every access asks `isTracking`, and every overflow ends in `abort('capacity')`. Those are the two places
 * for suspended or untracked accesses, and for transactions that outgrow the L1.
 */
export class Speculation {
  readonly counters = {
    htmCommits: 0,
    htmConflictAborts: 0,
    htmCapacityAborts: 0,
    htmExplicitAborts: 0,
    htmInstructionAborts: 0,
    htmSpuriousAborts: 0,
  };
  readonly readLines = new Set<Line>();
  readonly writtenLines = new Set<Line>();
  /** Nested transactions are flattened. */
  depth = 0;
  /** Counts the outermost transactions. */
  begun = 0;
  lastAbort: HtmAbort | undefined = undefined;
  /** Discards the speculative stores and tells the program. */
  onAbort: (abort: HtmAbort) => void = () => {};
  private readonly readCapacity: number;

  constructor(description: Description) {
    this.readCapacity = description['htm.readCapacity'] / LINE_BYTES;
  }

  get isTracking(): boolean {
    return this.depth > 0;
  }

  begin(): void {
    if (this.depth++ === 0) this.begun++;
  }

  noteRead(line: Line): void {
    if (this.readLines.add(line).size > this.readCapacity) this.abort('capacity');
  }

  hasRead(line: Line): boolean {
    return this.depth > 0 && this.readLines.has(line);
  }

  conflictsWithRecall(line: Line, invalidates: boolean): boolean {
    return this.depth > 0 && (this.writtenLines.has(line) || (invalidates && this.readLines.has(line)));
  }

  committed(): void {
    this.counters.htmCommits++;
    this.clear();
  }

  abort(cause: AbortCause, code = 0): void {
    if (this.depth === 0) return;
    this.counters[COUNTER_OF[cause]]++;
    this.lastAbort = new HtmAbort(cause, code);
    this.onAbort(this.lastAbort);
    this.clear();
  }

  private clear(): void {
    this.depth = 0;
    this.readLines.clear();
    this.writtenLines.clear();
  }
}
