import { describe, expect, it } from 'vitest';
import { FIGURES, TOLERANCE } from '../../bench/optane/figures.js';
import { describeMachine } from '../../machine/description.js';
import { layOutMachine } from '../../machine/machine.js';
import { PRESETS } from '../../machine/presets.js';
import { assignments, Rig, transcript } from '../support/rig.js';
import { runWith } from '../support/runs.js';

const OPTANE = PRESETS.find(({ id }) => id === 'optane').settings;
const SMALL = { samples: 256, stepsPerDimm: 16_000, threads: [8, 24], settings: {} };

describe('the calibration', () => {
  const errorOf = ({ measure, published }, scale) => Math.abs(measure(scale) / published - 1);

  it.each(FIGURES.filter(({ row }) => row !== 4))('meets row $row: $name', (figure) => {
    expect(errorOf(figure, SMALL)).toBeLessThan(TOLERANCE);
  });

  it.each([
    [1, { 'nvm.readBuffer': '0' }],
    [10, { 'nvm.writeBuffer': '32' }],
  ])('misses row %i with %j', (row, settings) => {
    const figure = FIGURES.find((candidate) => candidate.row === row);
    expect(errorOf(figure, { ...SMALL, settings })).toBeGreaterThan(0.5);
  });

  it('misses row 4, since a non-temporal store takes the path of a clwb', () => {
    const path = (write) => {
      const { lines, taps } = transcript();
      const rig = new Rig(OPTANE, { taps });
      rig.read(rig.pm);
      lines.length = 0;
      rig.run(write);
      return lines.map((line) => line.split(' ', 3).join(' '));
    };
    const flushed = path(function* (cpu, pm) {
      yield* cpu.store(pm, 1);
      yield* cpu.clwb(pm);
    });
    expect(flushed).toHaveLength(6);
    expect(path((cpu, pm) => cpu.storeNtWide(pm + 256, new Uint8Array(64)))).toEqual(flushed);
  });
});

it.each(['lad', 'undo'])('keeps a bank whole on %s through a power loss', async (design) => {
  const flags = { design, workload: 'bank', machine: 'optane', threads: 6, transactions: 400 };
  const run = await runWith({ ...flags, powerLossAfter: 250 });
  expect(run.verdict).toBe('ok');
  expect(run.recovery.durable).toBeGreaterThanOrEqual(250);
  expect(run.counters.mediaWriteBytes).toBeGreaterThan(0);
});

it.each([[OPTANE], [{ sockets: 3, slices: 6, controllers: 3, banks: 3, interleave: '256B' }]])(
  "homes each line on its controller's socket, evenly and without gaps (%#)",
  (settings) => {
    const { addressMap, topology } = layOutMachine(describeMachine(assignments(settings)));
    const first = Math.ceil(addressMap.reserve(2 ** 20, { medium: 'nvm' }) / 64 / 768) * 768;
    const lines = Array.from({ length: 3 * 768 }, (_, i) => first + i);
    const sockets = (homeOf) => lines.map((line) => topology.seats[addressMap[homeOf](line)].socket);
    expect(sockets('sliceOf')).toEqual(sockets('controllerOf'));
    const { length } = topology.slices;
    for (const slice of topology.slices) {
      const own = lines.filter((line) => addressMap.sliceOf(line) === slice);
      expect(own.map((line) => addressMap.numberInSlice(line))).toEqual(
        Array.from({ length: lines.length / length }, (_, i) => first / length + i),
      );
    }
  },
);
