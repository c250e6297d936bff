import { describe, expect, it } from 'vitest';
import { describeMachine } from '../../machine/description.js';
import { layOutMachine } from '../../machine/machine.js';
import { assignments } from '../support/rig.js';

const machine = (settings) => describeMachine(assignments(settings));

it.each([
  ['l1.size', '32KiB', 32_768],
  ['l1.size', '32kB', 32_768],
  ['l1.size', ' 0.5 mib ', 2 ** 19],
  ['l1.size', '4096', 4096],
  ['nvm.readLatency', '150ns', 300],
  ['nvm.readLatency', '1.5us', 3000],
  ['nvm.readLatency', '70cycles', 70],
  ['nvm.readLatency', '0', 0],
  ['domain', 'eADR', 'eadr'],
])('reads %s=%s', (key, text, value) => {
  expect(machine({ [key]: text })[key]).toBe(value);
});

it("turns times into cycles of the machine's own clock, wherever that is set", () => {
  expect(machine({ 'NVM.readlatency': '100ns', clock: '3000MHz' })['nvm.readLatency']).toBe(300);
});

it.each([
  [{ 'l1.sise': '1' }, 'unknown setting "l1.sise"; did you mean "l1.size"?'],
  [{ 'l1.size': '32KiBs' }, 'l1.size: unknown unit "KiBs"; did you mean "KiB"?'],
  [{ 'l1.size': '32ns' }, 'unknown unit "ns"'],
  [{ 'nvm.readLatency': '150' }, 'needs a unit: 150ns or 150cycles'],
  [{ 'nvm.readLatency': '-5ns' }, 'expected a value such as 150ns'],
  [{ cores: '0' }, 'cores: must be at least 1'],
  [{ cores: '2.5' }, 'cores: must be a whole number'],
  [{ banks: '' }, 'banks: expected a number'],
  [{ domain: 'adrr' }, 'did you mean "adr"?'],
  [
    { 'l1.size': '1000' },
    'not a whole number of sets of 8 ways of 64 B; the nearest size that works is 1KiB',
  ],
  [{ 'l1.ways': '3' }, 'l1.size 32KiB is not a whole number of sets of 3 ways'],
  [{ 'l1.size': '128B' }, 'too small for one set of 8 ways'],
  [{ 'llc.size': '1KiB', slices: 3 }, 'too small for each of 3 slices to have one set'],
  [{ interleave: '200B' }, 'a power of two, such as 256B'],
])('refuses %j', (settings, message) => {
  expect(() => machine(settings)).toThrow(message);
});

describe('the layout', () => {
  it('makes a link slower with each hop, and slower still between sockets', () => {
    const { topology } = layOutMachine(machine({ sockets: 2, cores: 32, slices: 32 }));
    const fromCore0 = (slice) => topology.latencyCycles(0, topology.slices[slice]);
    expect([0, 2, 30, 1].map(fromCore0)).toEqual([4, 7, 22, 104]);
  });

  it.each([
    [1, 1, 1],
    [3, 3, 3],
    [6, 3, 1],
    [5, 2, 7],
  ])(
    'loads %i slices, %i controllers and %i banks evenly, and gives no two lines one place',
    (slices, controllers, banks) => {
      const { addressMap } = layOutMachine(machine({ slices, controllers, banks, interleave: '128B' }));
      const first = addressMap.reserve(2 ** 22, { medium: 'nvm' }) / 64;
      const lines = Array.from({ length: 420 * 100 }, (_, i) => first + i);
      for (const [homeOf, count] of [
        ['sliceOf', slices],
        ['controllerOf', controllers],
        ['bankOf', banks],
      ]) {
        const loads = new Map();
        for (const home of lines.map((line) => addressMap[homeOf](line)))
          loads.set(home, (loads.get(home) ?? 0) + 1);
        expect([...loads.values()]).toEqual(Array(count).fill(lines.length / count));
      }
      expect(
        new Set(lines.map((line) => `${addressMap.bankOf(line)} ${addressMap.numberInBank(line)}`)).size,
      ).toBe(lines.length);
    },
  );

  it('keeps placed memory on its socket, or behind its controller', () => {
    const { addressMap, topology } = layOutMachine(
      machine({ sockets: 2, slices: 4, controllers: 4, banks: 4 }),
    );
    const homes = (placement, homeOf) => {
      const first = addressMap.reserve(4096, { medium: 'nvm', ...placement }) / 64;
      return [
        ...new Set(Array.from({ length: 64 }, (_, i) => topology.nameOf(addressMap[homeOf](first + i)))),
      ].sort();
    };
    expect(homes({ socket: 1 }, 'sliceOf')).toEqual(['cache-1', 'cache-3']);
    expect(homes({ socket: 1 }, 'bankOf')).toEqual(['nvm-1', 'nvm-3']);
    expect(homes({ controller: 2 }, 'controllerOf')).toEqual(['memctl-2']);
  });
});
