import { describe, expect, it } from 'vitest';
import { outcomeOf, PERSISTENCY_PROGRAMS, threadsOf } from '../support/persistency-programs.js';
import { Rig } from '../support/rig.js';

const SMALL = { cores: 2, 'l1.size': '1KiB', 'llc.size': '4KiB' };

/** Whether any power loss, under any of so many schedules, leaves the outcome. It forks at each change. */
function isReached(settings, program, outcome, seeds) {
  const wanted = outcomeOf(outcome);
  let reached = false;
  for (let seed = 1; seed <= seeds && !reached; seed++) {
    let changed = false;
    const afterTurn = () => {
      if (!changed) return;
      changed = false;
      const values = rig.afterPowerLoss().read(...wanted.map(([offset]) => rig.pm + offset));
      reached ||= wanted.every(([, value], i) => values[i] === value);
    };
    const rig = new Rig({ ...SMALL, ...settings }, { seed, taps: { afterTurn } });
    for (const regions of rig.simulation.image) regions.listener = () => (changed = true);
    rig.run(...threadsOf(program));
  }
  return reached;
}

const MORE = [
  ['x=1; clflushopt x; y=1', 'x=0 y=1', 'possible'],
  ['x=1; clflushopt x; mfence; y=1', 'x=0 y=1', 'never'],
  ['nt x=1; nt y=1; sfence', 'x=0 y=1', 'possible'],
  ['nt x=1; nt x2=1', 'x=1 x2=0', 'possible'],
  ['x=1; nt x2=1; sfence; y=1', 'x=0 y=1', 'never'],
  ['x=1; clflush x; nt y=1', 'x=0 y=1', 'never'],
  ['x=1; wbinvd; y=1', 'x=0 y=1', 'never'],
  ['x=1 | need x; wbinvd; y=1', 'x=0 y=1', 'never'],
  ['x=1; clwb x; z=1 | need z; sfence; y=1', 'x=0 y=1', 'possible'],
];

// With one slice and one controller every link is shared, and FIFO order must not hide an outcome.
describe.each([
  ['one of everything', { slices: 1, controllers: 1, banks: 1 }],
  ['three of everything', { slices: 3, controllers: 3, banks: 3 }],
])('x86 persistency with %s', (_name, settings) => {
  it.each([...PERSISTENCY_PROGRAMS, ...MORE])('%s leaves %s: %s', (program, outcome, answer) => {
    expect(isReached(settings, program, outcome, answer === 'never' ? 150 : 3000)).toBe(
      answer === 'possible',
    );
  });
});

it.each([
  ['x=1; clwb x; sfence; y=1', 'possible'],
  ['x=1; clwb x; sfence; pcommit; y=1', 'possible'],
  ['x=1; clwb x; sfence; pcommit; sfence; y=1', 'never'],
])('in the media domain %s leaves y without x: %s', (program, answer) => {
  const settings = { domain: 'media', slices: 1, controllers: 1, banks: 1 };
  expect(isReached(settings, program, 'x=0 y=1', answer === 'never' ? 150 : 3000)).toBe(
    answer === 'possible',
  );
});

it("wbinvd empties its own socket's caches, and leaves the other's", () => {
  const rig = new Rig({ sockets: 2 });
  const storeTo = (first) =>
    function* (cpu, pm) {
      for (const line of [first, first + 1]) yield* cpu.store(pm + 64 * line, 1);
    };
  rig.run(storeTo(0), storeTo(2), storeTo(4));
  rig.run((cpu) => cpu.wbinvd());
  const addresses = [0, 1, 2, 3, 4, 5].map((line) => rig.pm + 64 * line);
  expect(rig.afterPowerLoss().read(...addresses)).toEqual([1, 1, 0, 0, 1, 1]);
  const before = rig.counters.llcMisses;
  rig.read(...addresses);
  expect(rig.counters.llcMisses - before).toBe(4);
});
