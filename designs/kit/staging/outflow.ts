import type { Wait } from '../../../machine/actor.js';
import type { Line } from '../../../machine/bytes.js';
import { finished, type Program } from '../../../machine/program.js';
import type { UnitHost } from '../../../machine/unit.js';
import { waitForLogSpace } from '../log-full.js';
import type { SpillArea } from './spill-area.js';
import { COMMITTED, type Version, type Versions } from './versions.js';

function mustMove({ isDead, isLeaving, cached, tag }: Version): boolean {
  return isDead || (cached ? isLeaving : tag === COMMITTED);
}

/**
 * Takes versions out of a persistent slice: committed ones to their homes, and others to the spill area. Those of
 * one line go one at a time and oldest first, so no record outlives a newer version that has gone home.
 */
export class Outflow {
  private readonly moving = new Set<Line>();
  private waitingForRoom = 0;

  constructor(
    private readonly host: UnitHost,
    private readonly versions: Versions,
    private readonly spillArea: SpillArea,
  ) {}

  /** Called after each change to a line's versions. */
  attend(line: Line): void {
    if (this.moving.has(line) || !this.versions.of(line).some(mustMove)) return;
    this.moving.add(line);
    this.host.start(this.move(line));
  }

  bytesOf({ cached, record }: Version): Program<Uint8Array> {
    return cached ? finished(cached.data) : this.spillArea.read(record as number);
  }

  private *move(line: Line): Program<void> {
    for (
      let next = this.versions.of(line).find(mustMove);
      next;
      next = this.versions.of(line).find(mustMove)
    ) {
      if (next.isDead) yield* this.clear(next);
      else if (next.tag === COMMITTED) yield* this.writeHome(next);
      else yield* this.spill(next);
    }
    this.moving.delete(line);
  }

  private *clear(version: Version): Program<void> {
    if (version.record !== undefined) yield* this.spillArea.remove(version.record);
    this.versions.forget(version);
  }

  private *writeHome(version: Version): Program<void> {
    if (!version.cached) this.host.tally.probe('spill-copied-home');
    yield* this.host.writeMemory(version.line, yield* this.bytesOf(version));
    this.versions.drop(version);
  }

  private *spill(version: Version): Program<void> {
    const isSettled = (): boolean => version.isDead || version.tag === COMMITTED;
    this.waitingForRoom++;
    yield* this.host.until(() => this.spillArea.hasRoom || isSettled());
    this.waitingForRoom--;
    if (isSettled()) return;
    this.host.tally.probe('spill');
    this.host.tally.count('spilledLines');
    version.record = yield* this.spillArea.add(version, yield* this.bytesOf(version));
    this.versions.uncache(version);
  }

  waits(): Wait[] {
    return this.waitingForRoom > 0 ? [waitForLogSpace(this.spillArea.sizeBytes, 'a spill area')] : [];
  }
}
