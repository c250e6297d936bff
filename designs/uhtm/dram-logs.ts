/** The two ways of section IV-B to keep both versions of a DRAM line that has overflowed. */
import type { Line } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { ActorId } from '../../machine/topology.js';
import type { UnitHost } from '../../machine/unit.js';
import { inParallel } from '../kit/in-parallel.js';
import type { Layout } from './layout.js';

/** Lines that are being copied at once. */
const COPIES = 8;

/** One slice's log for each core. The core sees to it that its transaction overflows no more lines than fit. */
export abstract class DramLog {
  constructor(
    protected readonly host: UnitHost,
    protected readonly layout: Layout,
  ) {}

  protected placeOf(core: ActorId, nth: number): Line {
    return this.layout.dramLogs[this.host.seat.index] + core * this.layout.logLines + nth;
  }

  abstract overflow(core: ActorId, line: Line, data: Uint8Array): void;
  abstract settle(core: ActorId, hasCommitted: boolean): Program<void>;
  /** A miss, if memory may not have its newest bytes. */
  read?(line: Line): Program<Uint8Array> | undefined;
  /** Committed bytes go to memory. */
  overwritten?(line: Line): void;
}

export class DramUndoLog extends DramLog {
  private readonly logs = new Map<ActorId, Line[]>();
  private appending = 0;

  /** The controller takes the read of the old bytes and the write of the new in this order. */
  overflow(core: ActorId, line: Line, data: Uint8Array): void {
    const log = this.logs.get(core) ?? [];
    this.logs.set(core, log);
    this.appending++;
    this.host.start(this.append(this.placeOf(core, log.length), this.host.readMemory(line)));
    this.host.writeMemory(line, data);
    this.host.tally.count('undoRecords');
    log.push(line);
  }

  private *append(place: Line, old: Program<Uint8Array>): Program<void> {
    this.host.writeMemory(place, yield* old);
    this.appending--;
  }

  *settle(core: ActorId, hasCommitted: boolean): Program<void> {
    const { host } = this;
    const log = this.logs.get(core) ?? [];
    this.logs.delete(core);
    if (log.length > 0) yield* host.until(() => this.appending === 0);
    if (hasCommitted) return;
    // A line that overflowed twice has uncommitted bytes in its second record.
    const records = [...log.entries()];
    if (this.layout.mutant !== 'uhtm-undo-oldest-first') records.reverse();
    for (const [nth, line] of records) {
      host.writeMemory(line, yield* host.readMemory(this.placeOf(core, nth)));
      host.tally.probe('dram-undone');
      host.tally.count('dramLinesCopied');
      host.progress();
    }
  }
}

export class DramRedoLog extends DramLog {
  private readonly index = new Map<Line, { core: ActorId; place: Line }>();
  private readonly lengths = new Map<ActorId, number>();

  overflow(core: ActorId, line: Line, data: Uint8Array): void {
    const nth = this.lengths.get(core) ?? 0;
    this.lengths.set(core, nth + 1);
    this.index.set(line, { core, place: this.placeOf(core, nth) });
    this.host.writeMemory(this.placeOf(core, nth), data);
  }

  override read(line: Line): Program<Uint8Array> | undefined {
    return this.index.size > 0 ? this.search(line) : undefined;
  }

  /** The paper says only that a search takes several accesses. This one takes the least: one before the line's own. */
  private *search(line: Line): Program<Uint8Array> {
    yield* this.host.readMemory(this.placeOf(0, 0));
    return yield* this.host.readMemory(this.index.get(line)?.place ?? line);
  }

  override overwritten(line: Line): void {
    this.index.delete(line);
  }

  *settle(core: ActorId, hasCommitted: boolean): Program<void> {
    const own = [...this.index].filter(([, entry]) => entry.core === core);
    if (hasCommitted)
      yield* inParallel(this.host, COPIES, own, ([line, { place }]) => this.copyHome(line, place));
    for (const [line] of own) this.index.delete(line);
    this.lengths.delete(core);
  }

  private *copyHome(line: Line, place: Line): Program<void> {
    const data = yield* this.host.readMemory(place);
    if (this.index.has(line)) this.host.writeMemory(line, data);
    this.host.tally.count('dramLinesCopied');
  }
}
