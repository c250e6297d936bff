import type { Checker } from '../../../checker/checker.js';
import type { FoundHeap } from '../../../checker/found-heap.js';
import type { InitialHeap } from '../../../checker/initial-heap.js';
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

  /** `startChecker` makes one that knows all before this boot. `id` tells apart the histories of one trial. */
  constructor(
    readonly initial: InitialHeap,
    private readonly startChecker: () => Checker,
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

  private checkerWith(heap: FoundHeap): Checker {
    const checker = this.startChecker();
    for (const event of this.events) checker.observe(event);
    checker.takeHeap(heap);
    return checker;
  }

  private afterRecovery(heap: FoundHeap): Checker {
    const checker = this.checkerWith(heap);
    checker.checkRecoveredHeap();
    return checker;
  }

  judgeRecovered(heap: FoundHeap): Finding[] {
    return this.afterRecovery(heap).findings;
  }

  judgeFinal(heap: FoundHeap): Finding[] {
    const checker = this.checkerWith(heap);
    checker.checkFinalHeap();
    return checker.findings;
  }

  /** For the work on a machine that recovered this heap. */
  after(heap: FoundHeap, id: string): Ledger {
    return new Ledger(this.initial, () => this.afterRecovery(heap), id);
  }
}
