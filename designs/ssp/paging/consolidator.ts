import type { Line } from '../../../machine/bytes.js';
import type { Program } from '../../../machine/program.js';
import type { ActorId } from '../../../machine/topology.js';
import type { CoreHost, CoreUnit } from '../../../machine/unit.js';
import { inParallel } from '../../kit/in-parallel.js';
import { favoursP1, indexesOf } from './bitmap.js';
import type { Layout } from './layout.js';
import { type Note, noteOf, Step } from './notes.js';

type Copy = readonly [from: Line, to: Line];

/**
 * The operating system's thread of section 3.4, on a core of its own. It goes through the caches, which may still hold
 * either frame's lines. A copy overwrites only lines that no bitmap selects, so a power loss may cut it anywhere.
 */
export class Consolidator implements CoreUnit {
  private readonly copies: Copy[] = [];
  private readonly remaps: Note[] = [];
  private hasBatch = false;

  constructor(
    private readonly host: CoreHost,
    private readonly layout: Layout,
  ) {}

  powerUp(): void {
    this.host.start(this.run());
  }

  receive(_from: ActorId, note: Note): void {
    if (note.step === Step.REMAP) return void this.remaps.push(note);
    const { pageLines } = this.layout;
    const keepsP1 = favoursP1(note.bitmap, pageLines);
    const [from, to] = keepsP1 ? [note.p0, note.p1] : [note.p1, note.p0];
    for (const index of indexesOf(note.bitmap, !keepsP1, pageLines))
      this.copies.push([from * pageLines + index, to * pageLines + index]);
    this.hasBatch = note.last;
  }

  private *run(): Program<void> {
    for (;;) {
      yield* this.host.until(() => this.hasBatch || this.remaps.length > 0);
      for (const remap of this.remaps.splice(0)) yield* this.remap(remap);
      if (this.hasBatch) yield* this.copyBatch();
    }
  }

  /** As many lines at once as the core can miss. */
  private *copyBatch(): Program<void> {
    const { host } = this;
    const misses = host.machine.description['core.misses'];
    yield* inParallel(host, misses, this.copies.splice(0), (copy) => this.copy(copy));
    yield* host.fence();
    this.hasBatch = false;
    host.send(this.layout.owner, noteOf(Step.COPIED));
  }

  private *copy([from, to]: Copy): Program<void> {
    const { host } = this;
    yield* host.overwrite(to, yield* host.fetch(from, 'read'));
    yield* host.flush(to);
    host.tally.count('consolidationWrites');
  }

  private *remap({ page, p0 }: Note): Program<void> {
    const { host, layout } = this;
    const { line } = layout.entryOf(page);
    yield* host.overwrite(line, layout.setFrameIn(yield* host.fetch(line, 'write'), page, p0));
    yield* host.flush(line);
    yield* host.fence();
    host.tally.count('pageTableWrites');
    host.send(layout.owner, noteOf(Step.REMAPPED, { page }));
  }
}
