import { InputError } from '../../machine/errors.js';
import { count, real } from '../../machine/fields.js';
import type { Program } from '../../machine/program.js';
import type { Transaction, Tx } from '../../runtime/transaction.js';
import { defineWorkload } from '../kit/define.js';
import { mixOf, weight } from '../kit/mix.js';
import { STRUCTURES, structureChoice } from '../structures/catalogue.js';
import { Audit } from './consistency.js';
import { emitRows } from './contents.js';
import { Terminal } from './inputs.js';
import { heapNeeds, Population } from './population.js';
import { Database, MAX_DISTRICTS, MAX_LINES, type Scale } from './schema.js';
import { delivery, newOrder, orderStatus, payment, stockLevel } from './transactions.js';

const PROPERTIES = {
  warehouses: count(4, 'warehouses; the threads take them in turn as their homes', { max: 4096 }),
  districts: count(10, 'districts of each', { max: MAX_DISTRICTS }),
  customers: count(30, 'customers of each district, and its orders at the start; 3000 at full scale', {
    max: 1e6,
  }),
  items: count(1000, 'items, each stocked by every warehouse; 100000 at full scale', { max: 1e7 }),
  minLines: count(5, 'lines of an order, at least', { max: MAX_LINES }),
  maxLines: count(15, 'lines of an order, at most', { max: MAX_LINES }),
  structure: structureChoice('btree', 'the indexes'),
  remoteItems: real(0.01, 'the share of order lines that another warehouse supplies'),
  remotePayments: real(0.15, "the share of payments by another warehouse's customers"),
  newOrder: weight(45, 'New-Order'),
  payment: weight(43, 'Payment'),
  orderStatus: weight(4, 'Order-Status'),
  delivery: weight(4, 'Delivery'),
  stockLevel: weight(4, 'Stock-Level'),
};

const KINDS = ['newOrder', 'payment', 'orderStatus', 'delivery', 'stockLevel'] as const;

function transactionOf(label: (typeof KINDS)[number], database: Database, terminal: Terminal): Transaction {
  const running = <I>(
    body: (tx: Tx, database: Database, input: I) => Program<unknown>,
    input: I,
  ): Transaction => ({
    label,
    readOnly: label === 'orderStatus' || label === 'stockLevel',
    body: (tx) => body(tx, database, input),
  });
  switch (label) {
    case 'newOrder':
      return running(newOrder, terminal.newOrder());
    case 'payment':
      return running(payment, terminal.payment());
    case 'orderStatus':
      return running(orderStatus, terminal.orderStatus());
    case 'delivery':
      return running(delivery, terminal.delivery());
    case 'stockLevel':
      return running(stockLevel, terminal.stockLevel());
  }
}

function checkScale({ items, minLines, maxLines }: Scale): void {
  if (minLines > maxLines) throw new InputError(`-p: minLines=${minLines} is more than maxLines=${maxLines}`);
  if (maxLines > items)
    throw new InputError(`-p: an order of maxLines=${maxLines} needs as many items, and there are ${items}`);
}

export const tpcc = defineWorkload({
  id: 'tpcc',
  summary: "TPC-C: a wholesaler's orders, payments and deliveries, with all five transactions",
  properties: PROPERTIES,
  draw: (random) => ({
    warehouses: random.pick(1, 1, 2),
    districts: random.pick(1, 1, 2),
    customers: random.pick(1, 2),
    minLines: 1,
    maxLines: random.pick(1, 2),
    items: random.pick(2, 3),
    structure: random.pick('hash', 'hash', 'btree'),
    remoteItems: 0.3,
    delivery: 25,
  }),
  build(properties) {
    checkScale(properties);
    const database = new Database(properties, STRUCTURES[properties.structure]);
    const mix = mixOf(KINDS, properties);
    return {
      kind: 'transactions',
      defaultTransactions: 400,
      heap: heapNeeds(database),
      load: (tx, random) => new Population(tx, database, random).load(),
      thread({ index, random }) {
        const terminal = new Terminal(properties, index % properties.warehouses, random);
        return () => transactionOf(mix(random), database, terminal);
      },
      check: (tx) => new Audit(tx, database).run(),
      contents: (tx, emit) => emitRows(tx, database, emit),
    };
  },
});
