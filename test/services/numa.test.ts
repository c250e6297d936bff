import { expect, it } from 'vitest';
import { Rig } from '../support/rig.js';
import { runWith } from '../support/runs.js';

const TWO = { sockets: 2, slices: 4, controllers: 2, banks: 2 };

function readCycles(settings, lines, ahead) {
  return new Rig({ ...TWO, ...settings }).result(function* (cpu, pm) {
    for (let line = 0; line < lines; line++) {
      if (ahead > 0) yield* cpu.prefetch(pm + 64 * (line + ahead));
      yield* cpu.load(pm + 64 * line);
    }
    return yield* cpu.rdtscp();
  });
}

it('a load from the other socket crosses the link twice', () => {
  const extra = readCycles({ 'numa.memory': 1 }, 1, 0) - readCycles({ 'numa.memory': 0 }, 1, 0);
  expect(extra).toBe(2 * 100);
});

it('a far controller answers later, and the others do not', () => {
  const extra = (lines) => readCycles({ 'memctl.far': 1 }, lines, 0) - readCycles({}, lines, 0);
  expect([extra(1), extra(2)]).toEqual([0, 100]);
});

it('loads overlap through prefetches, until the link is full', () => {
  expect(readCycles({ 'numa.memory': 0 }, 200, 8)).toBeLessThan(readCycles({ 'numa.memory': 0 }, 200, 0) / 5);
  const cycles = readCycles({ 'numa.memory': 1, 'link.socketBandwidth': '0.5GB/s' }, 200, 8);
  expect(cycles / (200 * 80 * 4)).toBeCloseTo(1, 1); // 80 B for a line, at 4 cycles a byte
});

it.each([
  [0, 'remoteBytes', 'localBytes'],
  [1, 'localBytes', 'remoteBytes'],
])('threads that fill socket 0, with memory on socket %i, send no %s', async (socket, none, some) => {
  const set = ['sockets=2', 'cores=8', 'numa.threads=fill', `numa.memory=${socket}`];
  const { actors, counters, violations } = await runWith({
    design: 'undo',
    threads: 4,
    transactions: 40,
    set,
  });
  expect(violations).toEqual([]);
  expect(actors['core-3'][none]).toBe(0);
  expect(actors['core-3'][some]).toBeGreaterThan(0);
  expect(actors[`nvm-${socket}`].nvmWriteBytes).toBe(counters.nvmWriteBytes);
});
