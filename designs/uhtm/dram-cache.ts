import type { Wait } from '../../machine/actor.js';
import { LINE_BYTES, type Line } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { ActorId } from '../../machine/topology.js';
import type { UnitHost } from '../../machine/unit.js';
import { formatSize } from '../../machine/units-of-measure.js';
import { inParallel } from '../kit/in-parallel.js';

/** Lines that are on their way home at once. */
const HOME_WRITES = 16;

interface Entry {
  /** The line of DRAM that holds its bytes. */
  readonly place: Line;
  isDirty: boolean;
  /** While its bytes are on their way home. */
  isLeaving: boolean;
}

/**
 * One controller's NVM lines in DRAM, fully associative. An uncommitted line has a place beside the committed one, which
 * an abort must leave. DRAM takes accesses in order, so a place can be used again as soon as its read has been issued.
 */
export class DramCache {
  /** Least recently written first. */
  private readonly committed = new Map<Line, Entry>();
  private readonly uncommitted = new Map<Line, { place: Line; owner: ActorId }>();
  private readonly free: Line[] = [];
  private readonly lines: number;
  private everUsed = 0;
  private waiting = 0;

  constructor(
    private readonly host: UnitHost,
    private readonly first: Line,
    private readonly sizeBytes: number,
  ) {
    this.lines = sizeBytes / LINE_BYTES;
  }

  /** Only its owner gets as far as an uncommitted line. */
  read(line: Line): Program<Uint8Array> | undefined {
    const entry = this.uncommitted.get(line) ?? this.committed.get(line);
    if (entry === undefined) return undefined;
    this.host.tally.count('dramCacheHits');
    if (this.uncommitted.has(line)) this.host.tally.probe('overflow-read-back');
    return this.host.readMemory(entry.place);
  }

  *putUncommitted(line: Line, data: Uint8Array, owner: ActorId): Program<void> {
    const place = this.uncommitted.get(line)?.place ?? (yield* this.takePlace());
    this.uncommitted.set(line, { place, owner });
    this.host.writeMemory(place, data);
  }

  /** An uncommitted version that is still here is an older one, of the transaction that has just committed. */
  *putCommitted(line: Line, data: Uint8Array): Program<void> {
    const own = this.uncommitted.get(line)?.place;
    this.uncommitted.delete(line);
    if (own === undefined && this.committed.has(line)) return this.overwrite(line, data);
    const place = own ?? (yield* this.takePlace());
    this.host.writeMemory(place, data);
    this.install(line, place);
  }

  private overwrite(line: Line, data: Uint8Array): void {
    const entry = this.committed.get(line) as Entry;
    entry.isDirty = true;
    this.committed.delete(line);
    this.committed.set(line, entry);
    this.host.writeMemory(entry.place, data);
  }

  private install(line: Line, place: Line): void {
    this.drop(line);
    this.committed.set(line, { place, isDirty: true, isLeaving: false });
  }

  private drop(line: Line): void {
    const entry = this.committed.get(line);
    if (entry) this.free.push(entry.place);
    this.committed.delete(line);
  }

  settle(owner: ActorId, hasCommitted: boolean): void {
    for (const [line, entry] of this.uncommitted) {
      if (entry.owner !== owner) continue;
      this.uncommitted.delete(line);
      if (hasCommitted) this.install(line, entry.place);
      else this.free.push(entry.place);
    }
  }

  private *takePlace(): Program<Line> {
    if (this.free.length === 0 && this.everUsed < this.lines) return this.first + this.everUsed++;
    while (this.free.length === 0) {
      this.waiting++;
      yield* this.host.until(() => this.free.length > 0 || this.victim() !== undefined);
      this.waiting--;
      if (this.free.length === 0) yield* this.evict(this.victim() as Line);
    }
    return this.free.pop() as Line;
  }

  private victim(): Line | undefined {
    for (const [line, { isLeaving }] of this.committed) if (!isLeaving) return line;
    return undefined;
  }

  private *evict(line: Line): Program<void> {
    this.host.tally.probe('dram-cache-eviction');
    const entry = this.committed.get(line) as Entry;
    yield* this.writeHome(line, entry);
    if (this.committed.get(line) === entry && !entry.isDirty) this.drop(line);
  }

  private *writeHome(line: Line, entry: Entry): Program<void> {
    if (!entry.isDirty) return;
    Object.assign(entry, { isDirty: false, isLeaving: true });
    yield* this.host.writeMemory(line, yield* this.host.readMemory(entry.place));
    this.host.tally.count('homeWrites');
    entry.isLeaving = false;
  }

  /** When this ends, every line that was committed at its start is at its home, or a newer version is. */
  writeAllHome(): Program<void> {
    const away = [...this.committed].filter(([, { isDirty, isLeaving }]) => isDirty || isLeaving);
    return inParallel(this.host, HOME_WRITES, away, ([line]) => this.bringHome(line));
  }

  private *bringHome(line: Line): Program<void> {
    yield* this.host.until(() => !this.committed.get(line)?.isLeaving);
    const entry = this.committed.get(line);
    if (entry) yield* this.writeHome(line, entry);
  }

  waits(): Wait[] {
    if (this.waiting === 0) return [];
    const larger = formatSize(4 * this.sizeBytes);
    const text = `its uncommitted lines do not fit a DRAM cache of ${formatSize(this.sizeBytes)}; try --option dramCache=${larger}`;
    return [{ text, outOfSpace: true }];
  }
}
