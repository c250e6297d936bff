import { type Header, State } from './layout.js';

/** The blue list and the red queue. Retirement and recovery both ask it, so they cannot disagree on the rule. */
export class WrapOrder {
  /** Those with no end timestamp yet, by their start timestamps. */
  readonly blue: Header[] = [];
  /** The others, by their end timestamps. */
  readonly red: Header[] = [];

  /** The argument is for a mutant. */
  constructor(private readonly ignoresBlue = false) {}

  /** Puts a wrap where its state says, in place of what was known of it. */
  place(wrap: Header): void {
    this.remove(wrap.id);
    const [list, key] =
      wrap.state === State.open ? [this.blue, 'start' as const] : [this.red, 'end' as const];
    list.splice(list.findLastIndex((other) => other[key] <= wrap[key]) + 1, 0, wrap);
  }

  remove(id: number): void {
    for (const list of [this.blue, this.red]) {
      const index = list.findIndex((wrap) => wrap.id === id);
      if (index >= 0) list.splice(index, 1);
    }
  }

  /** The head of the red queue, if its log is complete and no unfinished wrap can turn out to have ended as early. */
  get retirable(): Header | undefined {
    const head = this.red.at(0);
    return head && !this.waitsForBlue(head) && !this.waitsForRed(head) ? head : undefined;
  }

  /** All that would retire if nothing more happened. */
  get recoverable(): Header[] {
    const blocker = this.red.find(({ state }) => state !== State.complete);
    return this.red.filter((wrap) => !this.waitsForBlue(wrap) && (!blocker || wrap.end < blocker.end));
  }

  waitsForBlue({ end }: Header): boolean {
    return !this.ignoresBlue && this.blue.length > 0 && this.blue[0].start <= end;
  }

  waitsForRed({ end }: Header): boolean {
    return this.red.some((wrap) => wrap.state !== State.complete && wrap.end <= end);
  }
}
