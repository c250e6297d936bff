import { expect, it } from 'vitest';
import { bank } from '../../workloads/bank.js';
import { PlainHeap } from '../support/plain-heap.js';
import { runWith } from '../support/runs.js';

it.each([1, 2, 7, 8])('a transaction with writes=%i changes that many lines', async (writes) => {
  const result = await runWith({
    design: 'lad',
    transactions: 50,
    property: ['accounts=8', `writes=${writes}`],
  });
  expect(result.violations).toEqual([]);
  expect(result.counters.dtxFlushes).toBe(50 * writes);
});

it.each([
  ['audits', 0],
  ['memos', 100],
])('with %s=1 it writes %i lines, and moves no money', async (kind, lines) => {
  const result = await runWith({ design: 'lad', transactions: 50, property: [`${kind}=1`] });
  expect(result.counters.dtxFlushes ?? 0).toBe(lines);
  expect(result.digest).toBe((await runWith({ design: 'lad', transactions: 0 })).digest);
});

it('auditCycles adds its time for each account of each audit', async () => {
  const cyclesWith = async (cycles) => {
    const property = ['audits=1', 'writes=3', `auditCycles=${cycles}`];
    return (await runWith({ design: 'volatile', threads: 1, transactions: 4, property })).cycles;
  };
  expect((await cyclesWith(7000)) - (await cyclesWith(5000))).toBe(4 * 3 * 2000);
});

it('notices money that appears', () => {
  const workload = bank.create([], () => {});
  const heap = new PlainHeap();
  heap.load((tx) => workload.load(tx));
  heap.load(function* (tx) {
    yield* workload.check(tx);
    yield* tx.write(yield* tx.read(tx.root, 0), 0, 1_000_001);
    return tx.root;
  });
  expect(() => heap.load((tx) => workload.check(tx))).toThrow(
    'the balances add up to 64000001, not 64000000',
  );
});
