import type { Line } from '../../../machine/bytes.js';
import { removeAt } from '../../../machine/lists.js';
import type { Region } from '../../../machine/regions.js';
import { type Saved, SavedLines } from '../../../machine/saved-lines.js';
import type { SpillHeader } from './spill-area.js';

/** The tag of a version that has committed, or that no transaction wrote. */
export const COMMITTED = 0;

/** Bytes of a line that are newer than its home. They are in the cache, in the spill area, or for a moment in both. */
export interface Version {
  readonly line: Line;
  /** Grows with each version of a slice, over all boots. */
  readonly order: number;
  tag: number;
  cached: { readonly data: Uint8Array; readonly saved: Saved } | undefined;
  /** Its number in the spill area. */
  record: number | undefined;
  /** It has given up its way, and waits in the write-back buffer, which is persistent too. */
  isLeaving: boolean;
  /** It was replaced or dropped, and only its record is left to clear. */
  isDead: boolean;
}

/** The versions that a persistent slice has of its lines. What is cached is in a region, and survives. */
export class Versions {
  /** Those that are cached and leaving. */
  leaving = 0;
  /** Those that are alive and uncommitted. */
  readonly staged = new Set<Version>();
  /** Oldest first. */
  private readonly byLine = new Map<Line, Version[]>();
  private readonly cells: SavedLines;

  constructor(region: Region) {
    this.cells = new SavedLines(region);
    for (const saved of this.cells.found) this.insert(saved, { data: saved.data, saved }, undefined);
  }

  get lines(): Line[] {
    return [...this.byLine.keys()];
  }

  of(line: Line): readonly Version[] {
    return this.byLine.get(line) ?? [];
  }

  newestOf(line: Line): Version | undefined {
    return this.of(line).findLast(({ isDead }) => !isDead);
  }

  /** Those that take up a way. */
  residentOf(line: Line): Version[] {
    return this.of(line).filter(({ cached, isLeaving }) => cached && !isLeaving);
  }

  /** It replaces what its own transaction wrote before, and an ordinary write replaces all. */
  add(line: Line, tag: number, bytes: Uint8Array): void {
    const data = bytes.slice();
    const saved = this.cells.add({ line, tag, data, mask: null });
    for (const older of [...this.of(line)]) if (tag === COMMITTED || older.tag === tag) this.drop(older);
    this.insert({ line, tag, order: saved.order }, { data, saved }, undefined);
  }

  /** At power-up. The power may have gone while the cache still had it too. */
  addSpilled(header: SpillHeader, record: number): void {
    const twin = this.of(header.line).find(({ order }) => order === header.order);
    if (twin === undefined) return this.insert(header, undefined, record);
    twin.record = record;
    this.uncache(twin);
  }

  private insert(
    { line, tag, order }: SpillHeader,
    cached: Version['cached'],
    record: number | undefined,
  ): void {
    const version = { line, tag, order, cached, record, isLeaving: false, isDead: false };
    this.byLine.set(
      line,
      [...this.of(line), version].sort((a, b) => a.order - b.order),
    );
    if (tag !== COMMITTED) this.staged.add(version);
  }

  /** Whoever wrote the line before has committed too, since it gave up its lock, even if that news is still to come. */
  commit(version: Version): void {
    const { line, cached, order } = version;
    version.tag = COMMITTED;
    this.staged.delete(version);
    if (cached) this.cells.replace(cached.saved, { line, tag: COMMITTED, data: cached.data, mask: null });
    for (const older of [...this.of(line)]) if (older.order < order) this.drop(older);
  }

  evict(version: Version): void {
    if (version.cached && !version.isLeaving) this.leaving++;
    version.isLeaving = true;
  }

  uncache(version: Version): void {
    if (version.cached === undefined) return;
    this.cells.remove(version.cached.saved);
    version.cached = undefined;
    if (version.isLeaving) this.leaving--;
  }

  /** One that is leaving may be about to get a record, so it stays listed until `forget`. */
  drop(version: Version): void {
    if (version.isDead) return;
    version.isDead = true;
    this.staged.delete(version);
    this.uncache(version);
    if (version.record === undefined && !version.isLeaving) this.forget(version);
  }

  forget(version: Version): void {
    const versions = this.byLine.get(version.line) as Version[];
    removeAt(versions, versions.indexOf(version));
    if (versions.length === 0) this.byLine.delete(version.line);
  }
}
