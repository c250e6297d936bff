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
 * The state and footprint of a core's hardware transaction. Read lines may leave the L1: the directory goes on
 * listing this core, so their recalls still arrive.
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
  /** It outlasts an abort, of which the program hears when it resumes. */
  isSuspended = false;
  /** Past the point of no return: nothing aborts it, and whoever wants its lines waits. */
  isSealed = false;
  lastAbort: HtmAbort | undefined = undefined;
  /** Discards the speculative lines. */
  onDiscard: () => void = () => {};
  /** Discards the instructions in flight and tells the program. */
  onRaise: (abort: HtmAbort) => void = () => {};
  private tracksLoads = true;
  private readonly readCapacity: number;
  private readonly writeCapacity: number;

  constructor(description: Description) {
    this.readCapacity = description['htm.readCapacity'] / LINE_BYTES;
    this.writeCapacity = description['htm.writeCapacity'] / LINE_BYTES;
  }

  /** Whether accesses join the footprint. */
  get isTracking(): boolean {
    return this.depth > 0 && !this.isSuspended;
  }

  /** As the program sees it. */
  get isOpen(): boolean {
    return this.depth > 0 || this.isSuspended;
  }

  begin(tracksLoads: boolean): void {
    if (this.depth++ > 0) return;
    this.begun++;
    this.tracksLoads = tracksLoads;
  }

  suspend(): void {
    this.isSuspended = true;
  }

  resume(): void {
    this.isSuspended = false;
    if (!this.isTracking) this.onRaise(this.lastAbort as HtmAbort);
  }

  noteRead(line: Line): void {
    if (this.tracksLoads && this.readLines.add(line).size > this.readCapacity) this.abort('capacity');
  }

  /** Aborts if it may not. */
  mayWrite(line: Line): boolean {
    if (this.writtenLines.size + 1 <= this.writeCapacity || this.writtenLines.has(line)) return true;
    this.abort('capacity');
    return false;
  }

  hasRead(line: Line): boolean {
    return this.depth > 0 && this.readLines.has(line);
  }

  conflictsWith(line: Line, isWrite: boolean): boolean {
    return this.depth > 0 && (this.writtenLines.has(line) || (isWrite && this.readLines.has(line)));
  }

  committed(): void {
    this.counters.htmCommits++;
    this.clear();
  }

  abort(cause: AbortCause, code = 0): void {
    if (this.depth === 0 || this.isSealed) return;
    this.counters[COUNTER_OF[cause]]++;
    this.lastAbort = new HtmAbort(cause, code);
    if (!this.isSuspended) this.onRaise(this.lastAbort);
    this.onDiscard();
    this.clear();
  }

  private clear(): void {
    this.depth = 0;
    this.isSealed = false;
    this.readLines.clear();
    this.writtenLines.clear();
  }
}
