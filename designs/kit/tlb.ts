import { IntMap } from '../../machine/int-map.js';
import type { Program } from '../../machine/program.js';
import type { UnitHost } from '../../machine/unit.js';

/** What a design's hardware does for its TLB. An entry may hold whatever it needs beside a frame. */
export interface PageWalker<Entry> {
  walk(page: number): Program<Entry>;
  evictedPage(page: number): void;
  isPinned(page: number): boolean;
}

interface Way<Entry> {
  readonly page: number;
  /** Absent while the page is being walked. */
  entry: Entry | undefined;
  lastUse: number;
}

/**
 * A set-associative TLB with LRU replacement, for a core unit's `translate`. Page 0 does not exist. It needs two ways,
 * since a load and the oldest store could otherwise take one from each other for ever.
 */
export class Tlb<Entry> {
  private readonly byPage = new IntMap<Way<Entry>>();
  private readonly sets = new Map<number, Way<Entry>[]>();
  private uses = 0;
  private walks = 0;

  constructor(
    private readonly host: Pick<UnitHost, 'start' | 'until' | 'tally'>,
    private readonly shape: { readonly sets: number; readonly ways: number },
    private readonly walker: PageWalker<Entry>,
  ) {}

  /** It is no use of the entry, and a miss starts nothing. */
  peek(page: number): Entry | undefined {
    return this.byPage.get(page)?.entry;
  }

  /** A miss starts a walk as soon as a way can be had. Ask again until there is an answer. */
  lookUp(page: number): Entry | undefined {
    const way = this.byPage.get(page);
    if (way === undefined) this.miss(page);
    else way.lastUse = ++this.uses;
    return way?.entry;
  }

  /** For an engine. */
  *entryOf(page: number): Program<Entry> {
    for (;;) {
      const entry = this.lookUp(page);
      if (entry !== undefined) return entry;
      yield* this.host.until(() => this.walks === 0);
    }
  }

  /** The victim goes before the walk begins, so the TLB never refers to more pages than it has ways. */
  private miss(page: number): void {
    const index = page % this.shape.sets;
    const set = this.sets.get(index) ?? [];
    if (set.length === this.shape.ways && !this.evictFrom(set)) return;
    const way = { page, entry: undefined, lastUse: ++this.uses };
    set.push(way);
    this.sets.set(index, set);
    this.byPage.set(page, way);
    this.walks++;
    this.host.tally.count('tlbMisses');
    this.host.start(this.fill(way));
  }

  private evictFrom(set: Way<Entry>[]): boolean {
    let victim: Way<Entry> | undefined;
    for (const way of set) {
      if (way.entry === undefined || this.walker.isPinned(way.page)) continue;
      if (victim === undefined || way.lastUse < victim.lastUse) victim = way;
    }
    if (victim === undefined) return false;
    set.splice(set.indexOf(victim), 1);
    this.byPage.delete(victim.page);
    this.walker.evictedPage(victim.page);
    return true;
  }

  private *fill(way: Way<Entry>): Program<void> {
    way.entry = yield* this.walker.walk(way.page);
    this.walks--;
  }
}
