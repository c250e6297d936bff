import { expect, it } from 'vitest';
import { Rig } from '../support/rig.js';

const ONE = { slices: 1, controllers: 1, banks: 1 };
const SLOW = { ...ONE, 'nvm.writeLatency': '10000cycles' };

function* streamLines(cpu, pm, lines) {
  for (let word = 0; word < lines * 8; word++) yield* cpu.storeNt(pm + 8 * word, word);
  yield* cpu.mfence();
  return yield* cpu.rdtscp();
}

it('takes writes at once while its queue has room, and then holds the core back', () => {
  const cycles = (lines) =>
    new Rig({ ...SLOW, 'memctl.queue': 4 }).result((cpu, pm) => streamLines(cpu, pm, lines));
  expect(cycles(4)).toBeLessThan(200);
  expect(cycles(5)).toBeGreaterThan(10_000);
  expect(cycles(9)).toBeGreaterThan(20_000);
});

it('answers a read from its queue, and from writes that wait for the queue', () => {
  const rig = new Rig({ ...SLOW, 'memctl.queue': 1 });
  const seen = rig.result(function* (cpu, pm) {
    for (let word = 0; word < 16; word++) yield* cpu.storeNt(pm + 8 * word, word);
    yield* cpu.compute(500);
    return [yield* cpu.load(pm + 8), yield* cpu.load(pm + 72), (yield* cpu.rdtscp()) < 1000];
  });
  expect(seen).toEqual([1, 9, true]);
  expect(rig.counters).toMatchObject({
    forwardedReads: 2,
    heldBackWrites: 1,
    nvmReadBytes: 0,
    nvmWriteBytes: 128,
  });
});

it('lays a queued part of a line over what the bank has', () => {
  const rig = new Rig(ONE);
  rig.run((cpu, pm) => streamLines(cpu, pm, 1));
  const seen = rig.result(function* (cpu, pm) {
    yield* cpu.storeNt(pm + 16, 99);
    return [yield* cpu.load(pm + 8), yield* cpu.load(pm + 16)];
  });
  expect(seen).toEqual([1, 99]);
  expect(rig.afterPowerLoss().read(rig.pm + 8, rig.pm + 16)).toEqual([1, 99]);
});

it('merges writes to a line that is still waiting', () => {
  const rig = new Rig(SLOW).run(function* (cpu, pm) {
    for (let value = 1; value <= 5; value++) {
      yield* cpu.store(pm, value);
      yield* cpu.clwb(pm);
      yield* cpu.mfence();
    }
  });
  expect(rig.counters).toMatchObject({ coalescedWrites: 3, nvmWriteBytes: 128 });
  expect(rig.afterPowerLoss().read(rig.pm)).toEqual([5]);
});

it("keeps a bank's partition busy for each write", () => {
  const cycles = (partitions) =>
    new Rig({ ...SLOW, 'nvm.partitions': partitions }).run((cpu, pm) => streamLines(cpu, pm, 8)).now;
  expect([1, 2, 8].map((partitions) => Math.round(cycles(partitions) / 10_000))).toEqual([8, 4, 1]);
});

it('keeps DRAM beside NVM, until the power goes', () => {
  const rig = new Rig();
  rig.run(function* (cpu) {
    yield* cpu.store(rig.dram, 5);
    yield* cpu.clflush(rig.dram);
  });
  expect(rig.read(rig.dram)).toEqual([5]);
  expect(rig.counters).toMatchObject({ dramWriteBytes: 64, dramReadBytes: 128, nvmWriteBytes: 0 });
  expect(rig.afterPowerLoss().read(rig.dram)).toEqual([0]);
});
