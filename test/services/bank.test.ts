import { describe, expect, it } from 'vitest';
import { MEMORY_SETTINGS } from '../../machine/memory-settings.js';
import { Kind, Message } from '../../machine/message.js';
import { Rig } from '../support/rig.js';
import { runWith } from '../support/runs.js';

const BLOCKS = {
  slices: 1,
  controllers: 1,
  banks: 1,
  'nvm.blockSize': '256B',
  'nvm.readLatency': '1000cycles',
  'nvm.writeLatency': '10000cycles',
};
const BUFFERED = { ...BLOCKS, 'nvm.writeBuffer': 2, 'nvm.readBuffer': 2 };

/** Writes whole lines, one after another. Each holds its own number plus 1. */
const writes = (...lines) =>
  function* (cpu, pm) {
    for (const line of lines) {
      for (let word = 0; word < 8; word++) yield* cpu.storeNt(pm + 64 * line + 8 * word, line + 1);
      yield* cpu.mfence();
    }
  };

const reads = (...lines) =>
  function* (cpu, pm) {
    for (const line of lines) {
      yield* cpu.load(pm + 64 * line);
      yield* cpu.clflush(pm + 64 * line);
      yield* cpu.mfence();
    }
  };

const range = (length, step = 1) => Array.from({ length }, (_, i) => i * step);
const blocksMoved = ({ counters }) => [counters.mediaReadBytes / 256, counters.mediaWriteBytes / 256];
const bankStatus = (rig) => rig.simulation.snapshot().actors.at(-1);
const thousands = (cycles) => Math.floor(cycles / 1000);

describe('the write buffer', () => {
  it.each([
    ['a whole block goes out at once, unread', [0, 1, 2, 3], [0, 1], 0],
    ['two blocks gather side by side', [0, 4, 1, 5, 2, 6, 3, 7], [0, 2], 0],
    ['partly written blocks stay while there is room', [0, 4, 0, 4], [0, 0], 2],
    ['a third block costs a read and a write', [0, 4, 8], [1, 1], 2],
    ['the least recently written block leaves', [0, 4, 1, 8, 2, 3], [1, 2], 1],
    ['three blocks in turn never combine', [0, 4, 8, 1, 5, 9, 2, 6, 10], [7, 7], 2],
  ])('%s', (_, lines, moved, partlyWrittenBlocks) => {
    const rig = new Rig(BUFFERED);
    for (const line of lines) rig.run(writes(line));
    expect(blocksMoved(rig)).toEqual(moved);
    expect(rig.counters.nvmWriteBytes).toBe(64 * lines.length);
    expect(bankStatus(rig).occupancy).toMatchObject({ partlyWrittenBlocks });
  });

  it('gives up an entry that has drained before one that still gathers', () => {
    const rig = new Rig(BUFFERED).run(writes(0, 4, 5, 6, 7)).run((cpu) => cpu.compute(20_000));
    expect(blocksMoved(rig.run(writes(8)))).toEqual([0, 1]);
  });

  it('does not take a word in each line for a whole block', () => {
    const rig = new Rig(BUFFERED).run(function* (cpu, pm) {
      for (const line of range(4)) yield* cpu.storeNt(pm + 64 * line, 1);
    });
    expect(blocksMoved(rig)).toEqual([0, 0]);
  });

  it('is what saves each line a read and a write of its block', () => {
    const rig = new Rig(BLOCKS).run(writes(0, 1, 2, 3));
    expect([...blocksMoved(rig), thousands(rig.now)]).toEqual([4, 4, 44]);
  });

  it("holds the core back through the controller's queue", () => {
    const finish = (blocks) =>
      new Rig({ ...BUFFERED, 'memctl.queue': 1 }).result(function* (cpu, pm) {
        yield* writes(...range(blocks, 4))(cpu, pm);
        return thousands(yield* cpu.rdtscp());
      });
    expect([3, 4, 5].map(finish)).toEqual([0, 11, 22]);
  });

  it('makes a block that is written again wait for the media', () => {
    const rig = new Rig(BUFFERED).run(writes(0, 1, 2, 3)).run(writes(0));
    expect(thousands(rig.now)).toBe(10);
  });

  it.each(['media', 'adr'])('keeps what it has acknowledged under %s', (domain) => {
    const rig = new Rig({ ...BUFFERED, domain }).run(writes(0, 5));
    expect(blocksMoved(rig)).toEqual([0, 0]);
    const next = rig.afterPowerLoss();
    expect(next.counters.queuedWritesFound).toBe(0);
    expect(next.read(rig.pm, rig.pm + 64, rig.pm + 320)).toEqual([1, 0, 6]);
  });

  it('loses a write that it had no room for, where the queue is volatile', () => {
    const afterTurn = ({ kind }, simulation) =>
      kind === Kind.BANK_WRITTEN && rig.counters.mediaWriteBytes > 0 && simulation.halt();
    const rig = new Rig(
      { ...BUFFERED, domain: 'media', 'nvm.accessLatency': '500cycles' },
      { taps: { afterTurn } },
    );
    rig.run(writes(0, 4, 8));
    expect(rig.afterPowerLoss().read(rig.pm, rig.pm + 512)).toEqual([1, 0]);
  });
});

describe('reads', () => {
  it('fetch a block once while the read buffer has it', () => {
    const fetched = (settings, ...lines) => blocksMoved(new Rig(settings).run(reads(...lines)))[0];
    expect(fetched(BUFFERED, 0, 1, 2, 3)).toBe(1);
    expect(fetched(BUFFERED, 0, 4, 1, 8, 2, 5)).toBe(4);
    expect(fetched(BLOCKS, 0, 1, 2, 3)).toBe(4);
  });

  it('take written lines from the write buffer, and their neighbours from the media', () => {
    const rig = new Rig(BUFFERED).run(writes(0));
    expect([rig.read(rig.pm), blocksMoved(rig)]).toEqual([[1], [0, 0]]);
    expect([rig.read(rig.pm + 64), blocksMoved(rig)]).toEqual([[0], [1, 0]]);
  });

  it('keep their place among the writes to their line', () => {
    const seen = [];
    const onSend = ({ kind, data }) => void (kind === Kind.BANK_DATA && seen.push(data[0]));
    const rig = new Rig(BUFFERED, { taps: { onSend } });
    const { controllers, banks } = rig.machine.topology;
    rig.simulation.actors[controllers[0]].receive = () => {};
    for (const value of [null, 1, null, 2, null]) {
      const data = value && new Uint8Array(64).fill(value);
      const request = new Message(data ? Kind.BANK_WRITE : Kind.BANK_READ, rig.pm / 64, data);
      rig.simulation.send(controllers[0], banks[0], request, 0);
    }
    rig.run();
    expect(seen).toEqual([0, 1, 2]);
  });
});

it('limits reading and writing apart', () => {
  const slow = { ...BLOCKS, 'nvm.blockSize': '64B', 'nvm.writeLatency': '1000cycles' };
  const cycles = (setting, program) => thousands(new Rig({ ...slow, [setting]: '64MB/s' }).run(program).now);
  const programs = [reads(0, 1, 2, 3), writes(0, 1, 2, 3)];
  expect(programs.map((program) => cycles('nvm.readBandwidth', program))).toEqual([7, 1]);
  expect(programs.map((program) => cycles('nvm.writeBandwidth', program))).toEqual([4, 7]);
});

it('counts wear and energy at the media', () => {
  const costs = {
    'nvm.readEnergy': 1,
    'nvm.writeEnergy': 2,
    'nvm.mediaReadEnergy': 3,
    'nvm.mediaWriteEnergy': 5,
  };
  const rig = new Rig({ ...BLOCKS, ...costs }).run(writes(0, 1, 2, 4)).run(reads(8));
  expect(rig.counters).toMatchObject({
    mediaBlocksFirstWritten: 2,
    nvmPicojoules: 8 * (64 * 1 + 4 * 64 * 2 + 5 * 256 * 3 + 4 * 256 * 5),
  });
  expect(bankStatus(rig).occupancy['mostWritesToABlock:nvm-0']).toBe(3);
});

describe('the causes of writes', () => {
  const causes = (counters) =>
    ['Eviction', 'Flush', 'NonTemporal', 'Tagged', 'Hardware'].map((cause) => counters[`nvm${cause}Bytes`]);

  it('charge merged writes to the first of them', () => {
    const rig = new Rig(BLOCKS).run(function* (cpu, pm) {
      yield* cpu.store(pm, 1);
      yield* cpu.clwb(pm);
      yield* writes(0, 0)(cpu, pm);
      yield* cpu.store(pm, 2);
      yield* cpu.clwb(pm);
    });
    expect(causes(rig.counters)).toEqual([0, 64, 64, 0, 0]);
    expect(rig.counters).toMatchObject({ coalescedWrites: 2, nvmWriteBytes: 128 });
  });

  it.each([
    ['volatile', [true, false, false, false, false]],
    ['lad', [false, false, false, true, true]],
  ])('add up for %s', async (design, present) => {
    const { counters } = await runWith({ design, workload: 'bank', machine: 'tiny', transactions: 300 });
    expect(causes(counters).map((bytes) => bytes > 0)).toEqual(present);
    expect(causes(counters).reduce((sum, bytes) => sum + bytes)).toBe(counters.nvmWriteBytes);
  });
});

it('memctl.flushLatency is paid once for flushes that overlap, and never by a load', () => {
  const cyclesAdded = (program) => {
    const [slow, fast] = ['700cycles', '0cycles'].map(
      (latency) => new Rig({ 'memctl.flushLatency': latency }).run(program).now,
    );
    return slow - fast;
  };
  function* persistThree(cpu, pm) {
    for (const line of range(3)) yield* cpu.store(pm + 64 * line, 1);
    for (const line of range(3)) yield* cpu.clwb(pm + 64 * line);
    yield* cpu.mfence();
    yield* cpu.compute(10_000);
  }
  expect(cyclesAdded(persistThree)).toBe(700);
  expect(cyclesAdded((cpu, pm) => cpu.load(pm))).toBe(0);
});

describe('every setting of the memory', () => {
  const OTHER_VALUES = {
    'memctl.queue': 1,
    'memctl.latency': '9ns',
    'memctl.flushLatency': '900ns',
    'memctl.far': 0,
    'memctl.farLatency': '9ns',
    'dram.latency': '9ns',
    'dram.occupancy': '900ns',
    'dram.rowMissLatency': '9ns',
    'dram.rowSize': '64KiB',
    'dram.openRows': 1,
    'nvm.blockSize': '512B',
    'nvm.readLatency': '9ns',
    'nvm.writeLatency': '9ns',
    'nvm.partitions': 1,
    'nvm.readBandwidth': '10MB/s',
    'nvm.writeBandwidth': '10MB/s',
    'nvm.writeBuffer': 3,
    'nvm.readBuffer': 0,
    'nvm.accessLatency': '9ns',
    'nvm.readEnergy': 9,
    'nvm.writeEnergy': 9,
    'nvm.mediaReadEnergy': 9,
    'nvm.mediaWriteEnergy': 9,
  };
  const outcome = (changes) => {
    const rig = new Rig({ ...BUFFERED, 'memctl.far': 1, ...changes });
    rig.run(writes(...range(8, 4))).run(reads(64, 65, 68));
    rig.run((cpu) => reads(0, 128, 1)(cpu, rig.dram));
    return { ...rig.counters, now: rig.now };
  };

  it.each(Object.keys(MEMORY_SETTINGS))('%s changes a counter or the time', (key) => {
    expect(outcome({ [key]: OTHER_VALUES[key] })).not.toEqual(outcome({}));
  });

  it('is checked', () => {
    expect(() => new Rig({ 'nvm.blockSize': '192B' })).toThrow('nvm.blockSize: must be a power of two');
  });
});
