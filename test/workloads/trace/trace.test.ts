import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { volatile } from '../../../designs/references/volatile.js';
import { describeMachine } from '../../../machine/description.js';
import { LineStream } from '../../../services/coordinator/input/line-stream.js';
import { run } from '../../../services/coordinator/run.js';
import { TraceReader } from '../../../workloads/trace/reader.js';
import { TraceWorkload } from '../../../workloads/trace/trace.js';
import { describeWithOutsideData, OUTSIDE_DATA } from '../../support/files.js';

async function play(lines, { settings = {}, footprintBytes, stepBudget } = {}) {
  const description = describeMachine(
    Object.entries(settings).map(([key, value]) => ({ key, value: String(value), origin: 'test' })),
  );
  const workload = new TraceWorkload(
    new TraceReader('t', lines[Symbol.iterator]()),
    description,
    footprintBytes,
  );
  const job = { design: volatile, options: {}, workload, threads: 1, transactions: 0, seed: 1 };
  const result = await run({ description, job }, { stepBudget });
  expect(result.violations).toEqual([]);
  return { ...result, ...result.counters, ...workload.counters };
}

const sweep = (count, line) => Array.from({ length: count }, (_, i) => line(`0x${(i * 64).toString(16)}`));

test.each([
  {},
  { domain: 'media' },
  { 'core.flushes': 1, 'core.storeBuffer': 4 },
  { 'core.misses': 1, 'l1.size': '128B', 'l1.ways': 1 },
])('every request reaches a controller, however often a line returns, with %j', async (settings) => {
  const request = fc.tuple(fc.nat(12), fc.constantFrom('R', 'W', 'C'));
  await fc.assert(
    fc.asyncProperty(fc.array(request, { minLength: 30, maxLength: 120 }), async (requests) => {
      const writes = requests.filter(([, word]) => word === 'W').length;
      const reads = requests.length - writes;
      const lines = requests.map(([line, word]) => `0x${(line * 64 + 63).toString(16)} ${word}`);
      const result = await play(lines, { settings });
      expect(result).toMatchObject({ loads: reads, stores: writes, traceReads: reads, traceWrites: writes });
      expect(result.nvmReadBytes / 64 + result.forwardedReads).toBe(reads);
      expect(result.nvmWriteBytes / 64 + result.coalescedWrites).toBe(writes);
    }),
    { seed: 3, numRuns: 20 },
  );
});

test('writes leave the caches under eADR too', async () => {
  const writes = sweep(20, (address) => `${address} W`);
  expect((await play(writes, { settings: { domain: 'eadr' } })).nvmWriteBytes).toBe(20 * 64);
});

test('plain reads overlap, and blocking reads do not', async () => {
  const [plain, blocking] = await Promise.all(
    ['R', 'C'].map((word) => play(sweep(100, (a) => `${a} ${word}`))),
  );
  const serial = 100 * plain.machine['nvm.readLatency'];
  expect(blocking.cycles).toBeGreaterThan(serial);
  expect(plain.cycles).toBeLessThan(serial / 5);
});

test('instructions take a cycle each, and only a window of them passes an open read', async () => {
  const [near, far] = await Promise.all([5, 1000].map((count) => play(sweep(50, (a) => `${count} ${a}`))));
  const latency = far.machine['nvm.readLatency'];
  expect(near.cycles).toBeLessThan((50 * latency) / 5);
  expect(far.traceInstructions).toBe(50_000);
  expect(far.cycles).toBeGreaterThan(50 * (1000 + latency - 128));
  expect(far.cycles).toBeLessThan(50 * (1000 + latency));
});

test.each([
  [['0x0 WRITE 5000', '0x40 WRITE 10'], 5000],
  [['0x0 W:2000', '0x40 W:3000'], 5000],
  [[`${2 ** 45} W 0x0 00 0`], 2 ** 45],
])('%j ends just after cycle %d', async (lines, cycle) => {
  const { cycles } = await play(lines);
  expect(cycles).toBeGreaterThan(cycle);
  expect(cycles).toBeLessThan(cycle + 100);
});

test('pages stay apart where a double would merge them', async () => {
  const lines = ['0xffffffffffffefff W', '0xfffffffffffff000 W', '0xffffffffffffffff W'];
  expect(await play(lines)).toMatchObject({ tracePages: 2, nvmWriteBytes: 3 * 64 });
});

test('the limits of footprint and time are refused at their line', async () => {
  const lines = ['0x0 R', '0x5000 R', '0x40 R', '0x9000 R'];
  await expect(play(lines, { footprintBytes: 8192 })).rejects.toThrow(/^t:4: .*limit of 8KiB/);
  await expect(play(['0x0 R', `0x0 R:${2 ** 52}`])).rejects.toThrow(/^t:2: .*clock/);
});

test('a long trace is not taken to hang', async () => {
  const reads = sweep(2000, (address) => `${address} R`);
  expect((await play(reads, { stepBudget: 1000 })).loads).toBe(2000);
});

describeWithOutsideData("other simulators' traces", () => {
  test.each(['ramulator', 'dramsim3', 'nvmain', 'vans'])('those of %s add up', async (simulator) => {
    const folder = join(OUTSIDE_DATA, 'traces', simulator);
    const names = readdirSync(folder);
    expect(names).not.toEqual([]);
    for (const name of names) {
      const text = readFileSync(join(folder, name), 'latin1');
      const loads = text.match(/ (R|C|READ)\b|^\d+ \d+/gm)?.length ?? 0;
      const stores = text.match(/ (W|WRITE)\b|^\d+ \d+ \d+/gm)?.length ?? 0;
      const stream = new LineStream(join(folder, name));
      const result = await play(stream.lines()).finally(() => stream.close());
      expect(result, name).toMatchObject({ loads, stores, traceReads: loads, traceWrites: stores });
    }
  });
});
