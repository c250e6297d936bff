/** That each benchmark computes what its description says, beyond keeping its invariant. */
import { describe, expect, it } from 'vitest';
import { wordAt } from '../../machine/bytes.js';
import { Random } from '../../machine/random.js';
import { stampOf } from '../../workloads/kit/payload.js';
import { Maze } from '../../workloads/stamp/labyrinth-maze.js';
import { STRUCTURES } from '../../workloads/structures/catalogue.js';
import {
  BOOK,
  CUSTOMER,
  Database,
  DISTRICT,
  LINE,
  ORDER,
  STOCK,
  TILL,
  WAREHOUSE,
} from '../../workloads/tpcc/schema.js';
import { PlainRun, sharesOf } from '../support/plain-runs.js';

function contentsOf({ heap, workload }) {
  const contents = new Map();
  heap.inspect((tx) => workload.contents(tx, (key, bytes) => contents.set(key, bytes)));
  return contents;
}

const wordsOf = (bytes) => Array.from({ length: bytes.length / 8 }, (_, index) => wordAt(bytes, 8 * index));

it.each([
  [
    'tpcc',
    { warehouses: 1, items: 50, customers: 3, maxLines: 5 },
    { newOrder: 45, payment: 43, orderStatus: 4, delivery: 4, stockLevel: 4 },
  ],
  [
    'tatp',
    { subscribers: 50 },
    {
      getSubscriber: 35,
      getDestination: 10,
      getAccess: 35,
      updateSubscriber: 2,
      updateLocation: 14,
      insertForwarding: 2,
      deleteForwarding: 2,
    },
  ],
])('%s runs all its transactions, in the specified mix', (id, properties, percentages) => {
  const plain = new PlainRun(id, properties);
  const shares = sharesOf(plain.run(2000, 2));
  plain.check();
  expect(Object.keys(shares).sort()).toEqual(Object.keys(percentages).sort());
  for (const [label, percentage] of Object.entries(percentages))
    expect(Math.abs(100 * shares[label] - percentage)).toBeLessThan(3);
});

describe("TPC-C's check", () => {
  const SCALE = { warehouses: 1, districts: 1, customers: 10, items: 20 };
  const database = new Database(SCALE, STRUCTURES.btree);

  function* rowsOf(tx) {
    const [warehouse, district] = [
      yield* database.warehouse(tx, 0),
      yield* database.district(tx, { warehouse: 0, district: 0 }),
    ];
    const order = yield* database.row(tx, district, DISTRICT.orders, 1);
    return {
      order,
      warehouse: yield* tx.read(warehouse, WAREHOUSE.till),
      district: yield* tx.read(district, DISTRICT.till),
      book: yield* tx.read(district, DISTRICT.book),
      line: (yield* database.linesOf(tx, district, 1, order))[0],
      customer: yield* database.row(tx, district, DISTRICT.customers, 0),
      stock: yield* database.row(tx, warehouse, WAREHOUSE.stock, 0),
    };
  }

  it.each([
    ['condition 1 and 8', 'warehouse', TILL.ytd, 7],
    ['condition 2', 'book', BOOK.nextOrder, 7],
    ['condition 4', 'order', ORDER.lineCount, 1],
    ['condition 5', 'order', ORDER.carrier, 0],
    ['condition 6', 'order', ORDER.lineCount, 16],
    ['condition 7', 'line', LINE.deliveryDate, 0],
    ['condition 9', 'district', TILL.ytd, 7],
    ['condition 10', 'customer', CUSTOMER.balance, 7],
    ['condition 11', 'book', BOOK.nextDelivery, 2],
    ['condition 12', 'customer', CUSTOMER.ytdPayment, 7],
    ['from the stock', 'stock', STOCK.ytd, 7777],
  ])('names %s if a word of a %s is wrong', (complaint, row, offset, value) => {
    const plain = new PlainRun('tpcc', SCALE);
    plain.run(30);
    plain.check();
    plain.heap.poke(plain.heap.inspect(rowsOf)[row], offset, value);
    expect(() => plain.check()).toThrow(new RegExp(`${complaint}\\b`));
  });
});

it("kmeans takes the steps of Lloyd's algorithm, on any number of threads", () => {
  const [points, clusters, threads] = [60, 4, 3];
  const plain = new PlainRun('kmeans', { points, clusters, dimensions: 3 });
  const all = Array.from({ length: points }, (_, index) => plain.workload.pointAt(index));
  const step = (centres) => {
    const distances = (point) =>
      centres.map((centre) => Math.hypot(...point.map((value, axis) => value - centre[axis])));
    const nearest = all.map((point) => distances(point).indexOf(Math.min(...distances(point))));
    return centres.map((_, cluster) => {
      const members = all.filter((_, index) => nearest[index] === cluster);
      return [0, 1, 2].map((axis) => members.reduce((sum, point) => sum + point[axis], 0) / members.length);
    });
  };
  plain.run(3 * points + 2 * (threads + clusters), threads);
  const means = [...contentsOf(plain).values()]
    .map(wordsOf)
    .map(([count, ...sums]) => sums.map((sum) => sum / count));
  expect(means).toEqual(step(step(step(all.slice(0, clusters)))));
});

it.each([1, 4])('genome puts its gene together, on %i threads', (threads) => {
  const plain = new PlainRun('genome', { geneLength: 120, segments: 400 });
  plain.run(plain.workload.defaultTransactions + 200, threads);
  const [chain, ...others] = plain.heap.inspect((tx) => plain.workload.assembly.checkedChains(tx));
  const gene = chain.map(({ text }, index) =>
    text
      .toString(4)
      .padStart(16, '0')
      .slice(chain[index - 1]?.overlap ?? 0),
  );
  expect(others).toEqual([]);
  expect(gene.join('')).toBe(plain.workload.gene().join(''));
});

it('intruder finishes every flow of its stream once', () => {
  const plain = new PlainRun('intruder', { flows: 20 });
  const flows = plain
    .run(3 * plain.workload.traffic.packets.length)
    .flatMap(({ label, outcome }) => (label === 'takeFlow' && outcome ? [wordAt(outcome, 0)] : []));
  expect([flows.length, new Set(flows).size]).toEqual([20, 20]);
});

it('labyrinth takes a shortest way round what is taken, or none', () => {
  const maze = new Maze(3, 3, 1);
  expect(maze.route([9, 1, 9, 0, 1, 0, 0, 0, 0], 0, 2).path).toEqual([3, 6, 7, 8, 5]);
  expect(maze.route([9, 1, 9, 0, 1, 0, 0, 1, 0], 0, 2).path).toBeUndefined();
});

it('cache keeps the most recently used, as a Map in that order does', () => {
  const { heap, workload } = new PlainRun('cache', { keys: 9, capacity: 4, shards: 1 });
  const stamps = Array.from({ length: 9 }, (_, key) => stampOf(key, 0));
  const model = new Set([0, 1, 2, 3]);
  for (let step = 0; step < 200; step++) {
    const [kind, key] = [['get', 'set', 'get', 'set', 'delete'][step % 5], (step * step + (step >> 2)) % 9];
    heap.transact((tx) => workload.serve(tx, kind, key, 0));
    if ((model.delete(key) && kind === 'get') || kind === 'set') model.add(key);
    if (model.size > 4) model.delete([...model][0]);
    const keys = [...contentsOf({ heap, workload }).values()].map((bytes) =>
      stamps.indexOf(wordAt(bytes, 0)),
    );
    expect(keys).toEqual([...model].reverse());
  }
});

it('with lookupThreads, the first threads alone make the large lookups, and nothing else', () => {
  const properties = { keys: 64, fill: 1, toggle: 0, lookup: 1, update: 1, batch: 2, lookupBatch: 9 };
  const { heap, workload } = new PlainRun('hash', { ...properties, lookupThreads: 1 });
  const kindsOn = (index) => {
    const next = workload.thread({ index, threads: 2, random: new Random(1, 'test') });
    const kinds = Array.from({ length: 20 }, () => {
      const { label, body } = next();
      let keys = 0;
      const counting = (tx) =>
        Object.assign(Object.create(tx), { lock: (...args) => ++keys && tx.lock(...args) });
      heap.transact((tx) => body(counting(tx)));
      return `${label} of ${keys}`;
    });
    return [...new Set(kinds)].sort();
  };
  expect([kindsOn(0), kindsOn(1)]).toEqual([['lookup of 9'], ['lookup of 2', 'update of 2']]);
});
