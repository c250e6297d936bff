import { Checker, type Terms } from '../../../checker/checker.js';
import type { Finding } from '../../../checker/violation.js';
import { type Event, EventKind } from '../../../machine/event.js';

/**
 * All that the checker has been told on the way to a crash state. Each state is judged by a checker of its own,
 * which is told it all again, so that no verdict can rest on another's.
 */
export class Ledger {
  /** What the workload has done in the current boot. It grows while the machine runs. */
  readonly events: Event[] = [];
  /** Changes whenever less may be lost, or less may survive. */
  private bar = 0;
  private readonly askedToCommit = new Set<number>();

  /** `id` tells apart the histories of one trial. */
  constructor(
    private readonly terms: Terms,
    private readonly tellEarlier: (checker: Checker) => void,
    private readonly id: string,
  ) {}

  observe(event: Event): void {
    const { kind, thread } = event;
    this.events.push(event);
    if (kind === EventKind.REQUEST_COMMIT) this.askedToCommit.add(thread);
    if (kind === EventKind.DURABLE || kind === EventKind.SYNCED) this.bar++;
    if ((kind === EventKind.COMMIT || kind === EventKind.ABORT) && this.askedToCommit.delete(thread))
      this.bar++;
  }

  /** A heap that has passed under this key would pass again. */
  get key(): string {
    return `${this.id}:${this.bar}`;
  }

  private checkerWith(heap: readonly Event[], checker = new Checker(this.terms)): Checker {
    this.tellEarlier(checker);
    for (const event of this.events) checker.observe(event);
    for (const event of heap) checker.observeHeap(event);
    return checker;
  }

  judgeRecovered(heap: readonly Event[]): Finding[] {
    const checker = this.checkerWith(heap);
    checker.checkRecoveredHeap();
    return checker.findings;
  }

  judgeFinal(heap: readonly Event[]): Finding[] {
    const checker = this.checkerWith(heap);
    checker.checkFinalHeap();
    return checker.findings;
  }

  /** For the work on a machine that recovered this heap. */
  after(heap: readonly Event[], id: string): Ledger {
    return new Ledger(this.terms, (checker) => this.checkerWith(heap, checker).checkRecoveredHeap(), id);
  }
}
