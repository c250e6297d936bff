import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HashTable } from '../../../workloads/structures/hash-table.js';
import { unprotectedObject } from '../../support/plain-heap.js';
import { flags, LoadedYcsb, planOf } from './fixtures.js';

const EVERY_OPERATION =
  'readproportion=4 updateproportion=3 insertproportion=1 readmodifywriteproportion=2 maxscanlength=8';
const only = (operation: string) => `readproportion=0 updateproportion=0 ${operation}proportion=1`;
const loaded = (text: string) => new LoadedYcsb(flags(text));
const countOf = (labels: string[], label: string) => labels.filter((each) => each === label).length;

test('any combination of properties runs within its locks and its heap, over two boots', () => {
  const combinations = fc.record({
    recordcount: fc.integer({ min: 1, max: 70 }),
    fieldcount: fc.integer({ min: 1, max: 4 }),
    fieldlength: fc.integer({ min: 1, max: 40 }),
    minfieldlength: fc.nat(1),
    fieldlengthdistribution: fc.constantFrom('constant', 'uniform', 'zipfian'),
    readallfields: fc.boolean(),
    writeallfields: fc.boolean(),
    requestdistribution: fc.constantFrom(
      'uniform',
      'zipfian',
      'latest',
      'hotspot',
      'sequential',
      'exponential',
    ),
    scanproportion: fc.constantFrom(0, 2),
    scanlengthdistribution: fc.constantFrom('uniform', 'zipfian', 'constant'),
    insertorder: fc.constantFrom('hashed', 'ordered'),
  });
  const property = fc.property(combinations, fc.integer({ min: 1, max: 4 }), (values, threads) => {
    const text = Object.entries(values).map(([key, value]) => `${key}=${value}`);
    const ycsb = loaded(`${EVERY_OPERATION} ${text.join(' ')}`);
    const { initialBytes, bytesPerTransaction } = ycsb.workload.heap;
    expect(ycsb.heap.allocatedBytes).toBeLessThanOrEqual(initialBytes);
    const labels = [...ycsb.run(101, threads), ...ycsb.run(99, threads, 101)];
    ycsb.check();
    expect(ycsb.contents().size).toBe(values.recordcount + countOf(labels, 'insert'));
    expect(ycsb.heap.allocatedBytes).toBeLessThanOrEqual(initialBytes + labels.length * bytesPerTransaction);
    expect(unprotectedObject(ycsb.heap.footprints)).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('operations come in proportion to their weights', () => {
  const next = loaded(`${EVERY_OPERATION} scanproportion=10 recordcount=1 fieldcount=1`).workload.thread(
    planOf(0, 1),
  );
  const labels = Array.from({ length: 20_000 }, () => next().label);
  const weights = { read: 4, update: 3, insert: 1, readmodifywrite: 2, scan: 10 };
  for (const [label, weight] of Object.entries(weights)) {
    expect(Math.abs(countOf(labels, label) / labels.length - weight / 20)).toBeLessThan(0.01);
  }
});

test('the contents depend on neither the structure nor the attempts that a body made elsewhere', () => {
  const text = `${EVERY_OPERATION} recordcount=40 fieldlengthdistribution=uniform`;
  const [reference, tree, scratch] = ['hash', 'btree', 'btree'].map((name) =>
    loaded(`${text} structure=${name}`),
  );
  const before = reference.contents();
  reference.run(200);
  const next = tree.workload.thread(planOf(0, 1));
  for (let i = 0; i < 200; i++) {
    const transaction = next();
    for (const { heap } of [scratch, tree]) heap.transact((tx) => transaction.body(tx));
  }
  expect(tree.contents()).toEqual(reference.contents());
  expect(tree.contents()).not.toEqual(before);
});

test.each([
  ['update', false, 1],
  ['update', true, 4],
  ['readmodifywrite', false, 1],
  ['read', true, 0],
])('one %s with writeallfields=%s changes %i fields of 4', (operation, all, changed) => {
  const ycsb = loaded(`${only(operation)} recordcount=1 fieldcount=4 fieldlength=8 writeallfields=${all}`);
  const fields = () => [...ycsb.contents().values()][0].match(/.{32}/g) ?? [];
  const before = fields();
  ycsb.run(1);
  expect(before).toHaveLength(4);
  expect(fields().filter((field, i) => field !== before[i])).toHaveLength(changed);
});

test('a scan reads as many records as its length, or up to the end of the table', () => {
  const keys = 'recordcount=5 insertorder=ordered requestdistribution=sequential';
  const ycsb = loaded(`${only('scan')} ${keys} minscanlength=3 maxscanlength=3`);
  ycsb.run(5);
  const treeNodes = 2;
  expect(ycsb.heap.footprints.map(({ reads }) => reads.size - treeNodes)).toEqual([3, 3, 3, 2, 1]);
});

test('ordered keys are the numbers of the records from insertstart on', () => {
  const ycsb = loaded(`${only('insert')} recordcount=9 insertstart=4 insertcount=2 insertorder=ordered`);
  ycsb.run(2, 2);
  expect(new Set(ycsb.contents().keys())).toEqual(new Set([4, 5, 9, 10]));
});

describe('a damaged table', () => {
  const index = new HashTable();
  const slot = (field: number) => 8 + field * 16;

  function threeRecords(extra = '') {
    const keys = 'recordcount=3 insertorder=ordered requestdistribution=sequential';
    const ycsb = loaded(`${keys} fieldcount=2 fieldlength=8 ${extra}`);
    ycsb.check();
    const { heap } = ycsb;
    const records = [0, 1, 2].map((key) => heap.inspect((tx) => index.get(tx, tx.root, key)) as number);
    const copy = (from: number, fromAt: number, to: number, toAt: number) =>
      heap.transact(function* (tx) {
        yield* tx.writeBytes(records[to], toAt, yield* tx.readBytes(records[from], fromAt, 16));
      });
    return { ycsb, heap, records, copy };
  }

  test('fails the check and a request if a key is gone', () => {
    const { ycsb, heap } = threeRecords();
    heap.transact(function* (tx) {
      yield* (yield* index.prepareRemove(tx, tx.root, 1)).apply();
    });
    expect(() => ycsb.check()).toThrow('key 1 is missing');
    expect(() => ycsb.run(3)).toThrow('key 1 is missing');
  });

  test('fails the check and a read if a field is torn', () => {
    const { ycsb, heap, records } = threeRecords(only('read'));
    heap.poke(records[2], slot(1) + 8, 0);
    expect(() => ycsb.check()).toThrow('field 1 of key 2 does not match its checksum');
    expect(() => ycsb.run(3)).toThrow('field 1 of key 2 does not match its checksum');
  });

  test('passes a read of a single field until that field is the torn one', () => {
    const { ycsb, heap, records } = threeRecords(`${only('read')} readallfields=false`);
    heap.poke(records[0], slot(1) + 8, 0);
    const next = ycsb.workload.thread(planOf(0, 3));
    const fails = () => {
      try {
        heap.transact(next().body);
        return false;
      } catch {
        return true;
      }
    };
    expect(new Set(Array.from({ length: 20 }, fails))).toEqual(new Set([true, false]));
  });

  test.each([
    ['another record', 1, 0],
    ['another slot', 0, 1],
  ])('fails the check if a whole field came from %s', (_, record, field) => {
    const { ycsb, copy } = threeRecords();
    copy(record, slot(field), 0, slot(0));
    expect(() => ycsb.check()).toThrow('field 0 of key 0 does not match');
  });

  test.each([
    [slot(0), 9, 'impossible length of 9 bytes'],
    [0, 2, 'key 0 leads to record 2'],
  ])('fails the check if the word at %i becomes %i', (offset, value, message) => {
    const { ycsb, heap, records } = threeRecords();
    heap.poke(records[0], offset, value);
    expect(() => ycsb.check()).toThrow(message);
  });

  test('fails the check if its index is broken', () => {
    const { ycsb, heap } = threeRecords();
    heap.poke(heap.root, 0, 0);
    expect(() => ycsb.check()).toThrow('0 buckets');
  });

  test('fails the check if it holds a record that nobody made', () => {
    const { heap } = threeRecords();
    const { workload } = loaded('recordcount=3 insertcount=2 insertorder=ordered fieldcount=2 fieldlength=8');
    expect(() => heap.inspect((tx) => workload.check(tx))).toThrow(
      'record 2 was neither loaded nor inserted',
    );
  });

  test('fails an insert whose key is there already', () => {
    const { ycsb } = threeRecords(only('insert'));
    ycsb.run(1);
    expect(() => ycsb.run(1)).toThrow('key 3 is in the table before it is inserted');
  });
});
