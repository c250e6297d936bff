import { covers, type Group } from './notes.js';

/** Entry k is the last transaction whose version of a line has destroyed that of transaction k, or 0. */
export class Scoreboard {
  readonly entries: Uint16Array;
  /** The entries whose lock bits are set. */
  private locked: Group | undefined = undefined;

  constructor(
    lastId: number,
    private readonly mutant: string | undefined,
  ) {
    this.entries = new Uint16Array(lastId + 1);
  }

  /** For a counter. */
  get sum(): number {
    return this.entries.reduce((sum, entry) => sum + entry, 0);
  }

  /** Returns false if the entry is locked. The older version is then needed by the flush under way. */
  note(replaced: number, by: number): boolean {
    if (this.locked && covers(this.locked, replaced)) return false;
    this.entries[replaced] = Math.max(this.entries[replaced], by);
    return true;
  }

  /** Section 3.2.3: the end of the shortest prefix that holds this id, and of which no version is gone without its successor. */
  closureOf(id: number): number {
    if (this.mutant === 'no-scoreboard') return id;
    const unread = this.mutant === 'scan-stops-at-top' ? 1 : 0;
    let top = id;
    for (let entry = 1; entry <= top - unread; entry++) top = Math.max(top, this.entries[entry]);
    return top;
  }

  lock(group: Group): void {
    this.locked = group;
  }

  clearAndUnlock({ first, top }: Group): void {
    this.entries.fill(0, first, top + 1);
    this.locked = undefined;
  }
}
