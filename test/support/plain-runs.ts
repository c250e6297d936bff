import { Random } from '../../machine/random.js';
import { WORKLOADS } from '../../workloads/registry.js';
import { PlainHeap } from './plain-heap.js';

/** A built-in workload on a plain heap. Its threads take turns, a whole transaction at a time. */
export class PlainRun {
  readonly heap = new PlainHeap();
  readonly workload;
  readonly loadedBytes: number;

  constructor(
    id,
    properties = {},
    readonly seed = 1,
  ) {
    const assignments = Object.entries(properties).map(([key, value]) => ({
      key,
      value: String(value),
      origin: '-p',
    }));
    this.workload = WORKLOADS.find((each) => each.id === id).create(assignments, () => {}, seed);
    this.heap.load((tx) => this.workload.load(tx, new Random(seed, 'load')));
    this.loadedBytes = this.heap.allocatedBytes;
  }

  /** One boot. Returns each transaction's label and outcome. */
  run(transactions, threads = 1, earlierTransactions = 0) {
    const waiting = Array.from({ length: threads }, (_, index) => {
      const random = new Random(this.seed, `thread ${index} ${earlierTransactions}`);
      const source = this.workload.thread({ index, threads, transactions, earlierTransactions, random });
      return { source, next: source() };
    });
    return Array.from({ length: transactions }, () => {
      const stage = Math.min(...waiting.map(({ next }) => next.stage ?? 0));
      const [{ source, next }] = waiting.splice(
        waiting.findIndex((each) => (each.next.stage ?? 0) === stage),
        1,
      );
      const outcome = this.heap.transact((tx) => next.body(tx), next.readOnly);
      waiting.push({ source, next: source(outcome) });
      return { label: next.label, outcome };
    });
  }

  check() {
    this.heap.inspect((tx) => this.workload.check(tx));
  }
}

/** How often each label comes, as a share of all. */
export function sharesOf(results) {
  const shares = {};
  for (const { label } of results) shares[label] = (shares[label] ?? 0) + 1 / results.length;
  return shares;
}
