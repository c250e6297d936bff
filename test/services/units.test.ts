import { expect, it } from 'vitest';
import { Rig } from '../support/rig.js';

it('tells the units of a core and a slice what happens to lines, and gives them timers, notes and regions', () => {
  const heard = [];
  const hooks = (place, names) =>
    Object.fromEntries(names.map((name) => [name, () => heard.push(`${place} ${name}`)]));
  const units = {
    core: (host) => ({
      ...hooks('core', ['filled', 'stored', 'writingBack', 'evicted']),
      execute: (_opcode, operand) => host.send(host.machine.topology.slices[0], { add: operand }),
      receive: (_from, { total }) => host.retire(total),
    }),
    slice: (host) => ({
      ...hooks('slice', ['filled', 'evicted']),
      receive(from, { add, core }) {
        const sum = host.region('sum');
        if (from !== host.seat.id) return host.wake(500, { add, core: from });
        sum.writeWord(0, sum.readWord(0) + add);
        host.send(core, { total: sum.readWord(0) });
      },
    }),
  };
  const rig = new Rig({ slices: 1 }, { units });
  rig.run(function* (cpu, pm) {
    yield* cpu.store(pm, 1);
    yield* cpu.clflush(pm);
  });
  expect(heard).toEqual([
    'slice filled',
    'core filled',
    'core stored',
    'core writingBack',
    'core evicted',
    'slice evicted',
  ]);

  const before = rig.now;
  expect(rig.result((cpu) => cpu.extension(0, 4))).toBe(4);
  expect(rig.now - before).toBeGreaterThan(500);
  expect(rig.afterPowerLoss().result((cpu) => cpu.extension(0, 3))).toBe(7);
});

it("holds back a slice's unit that cleans lines, as it does evictions", () => {
  const lines = [];
  const answers = [];
  const units = {
    core: (host) => ({
      stored: (line) => lines.push(line),
      execute() {
        for (const line of lines) host.writeBack(line, 0);
        host.send(host.machine.topology.slices[0], {});
        host.retire(0);
      },
    }),
    slice: (host) => {
      function* cleanAll() {
        for (const line of lines) {
          answers.push(host.canWriteBack());
          yield* host.until(host.canWriteBack);
          host.clean(line);
        }
      }
      return { receive: () => host.start(cleanAll()) };
    },
  };
  const rig = new Rig({ slices: 1, 'llc.writeBacks': 2 }, { units });
  rig.run(function* (cpu, pm) {
    for (let i = 0; i < 3; i++) yield* cpu.store(pm + 64 * i, 1);
    yield* cpu.extension(0, 0);
  });
  expect(answers).toEqual([true, true, false]);
  expect(rig.counters.nvmWriteBytes).toBe(3 * 64);
});

it.each([
  ['flushesAccepted', 0],
  ['fence', 64],
])("under the media domain, a core unit's %s ends with %i B in the media", (wait, expected) => {
  let written;
  const core = (host) => ({
    execute: (_opcode, address) =>
      host.start(
        (function* () {
          yield* host.flush(address / 64);
          yield* host[wait]();
          written = rig.counters.nvmWriteBytes;
          host.retire(0);
        })(),
      ),
  });
  const rig = new Rig({ domain: 'media' }, { units: { core } });
  rig.run(function* (cpu, pm) {
    yield* cpu.store(pm, 1);
    yield* cpu.extension(0, pm);
  });
  expect([written, rig.counters.nvmWriteBytes]).toEqual([expected, 64]);
});
