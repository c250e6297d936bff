import type { Assignment } from '../../../machine/fields.js';
import { Random } from '../../../machine/random.js';
import type { ThreadPlan, TransactionalWorkload } from '../../../workloads/workload.js';
import { parseProperties } from '../../../workloads/ycsb/properties.js';
import { ycsb } from '../../../workloads/ycsb/ycsb.js';
import { PlainHeap } from '../../support/plain-heap.js';

/** A file called `mix`, with one line for each word of `text`. */
export function file(text: string): Assignment[] {
  return parseProperties(text.replaceAll(' ', '\n'), 'mix');
}

export function flags(text: string): Assignment[] {
  return file(text).map((assignment) => ({ ...assignment, origin: '-p' }));
}

export function planOf(index: number, threads: number, earlierTransactions = 0): ThreadPlan {
  return {
    index,
    threads,
    transactions: 1000,
    earlierTransactions,
    random: new Random(1, `thread ${index}`),
  };
}

/** The workload, loaded on a plain heap. */
export class LoadedYcsb {
  readonly heap = new PlainHeap();
  readonly warnings: string[] = [];
  readonly workload: TransactionalWorkload;

  constructor(properties: Assignment[]) {
    this.workload = ycsb.create(properties, (message) =>
      this.warnings.push(message),
    ) as TransactionalWorkload;
    this.heap.load((tx) => this.workload.load(tx, new Random(1, 'load')));
  }

  /** Runs the threads in turn, and returns the label of each transaction. */
  run(transactions: number, threads = 1, earlierTransactions = 0): string[] {
    const sources = Array.from({ length: threads }, (_, index) =>
      this.workload.thread(planOf(index, threads, earlierTransactions)),
    );
    return Array.from({ length: transactions }, (_, i) => {
      const transaction = sources[i % threads]();
      this.heap.transact((tx) => transaction.body(tx), transaction.readOnly);
      return transaction.label;
    });
  }

  check(): void {
    this.heap.inspect((tx) => this.workload.check(tx));
  }

  /** Each key's bytes in hexadecimal. */
  contents(): Map<number, string> {
    const contents = new Map<number, string>();
    const emit = (key: number, value: Uint8Array) => contents.set(key, Buffer.from(value).toString('hex'));
    this.heap.inspect((tx) => this.workload.contents(tx, emit));
    return contents;
  }
}
