/** The core workload of the Yahoo! Cloud Serving Benchmark (Cooper et al., SoCC 2010). */
import type { Assignment } from '../../machine/fields.js';
import type { Program } from '../../machine/program.js';
import type { Random } from '../../machine/random.js';
import type { Ref, Transaction, Tx } from '../../runtime/transaction.js';
import type { ThreadPlan, TransactionalWorkload, WorkloadDefinition } from '../workload.js';
import { Client } from './client.js';
import { heapNeeds } from './heap-needs.js';
import { PROPERTIES, readSettings } from './settings.js';
import { Table } from './table.js';

export const ycsb: WorkloadDefinition = {
  id: 'ycsb',
  summary: "YCSB's core workload: reads, updates, inserts and scans of records in a hash table or a B+-tree",
  properties: PROPERTIES,

  create(properties: readonly Assignment[], warn: (message: string) => void): TransactionalWorkload {
    const settings = readSettings(properties, warn);
    const table = new Table(settings);
    return {
      kind: 'transactions',
      defaultTransactions: settings.operationcount,
      heap: heapNeeds(settings, table),
      load: (tx: Tx, random: Random): Program<Ref> => table.load(tx, random),
      thread(plan: ThreadPlan): () => Transaction {
        const client = new Client(settings, table, plan);
        return (): Transaction => client.next();
      },
      check: (tx: Tx): Program<void> => table.check(tx),
      contents: (tx: Tx, emit: (key: number, value: Uint8Array) => void): Program<void> =>
        table.contents(tx, emit),
    };
  },
};
