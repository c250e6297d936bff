import { describe, expect, it } from 'vitest';
import { Opcode } from '../../designs/ptm/core-unit.js';
import { ptm } from '../../designs/ptm/ptm.js';
import { lineOf, wordAt } from '../../machine/bytes.js';
import { parseFields } from '../../machine/fields.js';
import { Kind } from '../../machine/message.js';
import { assignments, Rig } from '../support/rig.js';
import { runScript } from '../support/runs.js';

/** The hardware alone, for programs that use it without the runtime. */
function rigWith({ options = {}, mutant, settings = {}, ...rest } = {}) {
  const installed = new WeakMap();
  const setup = { options: parseFields(ptm.options, assignments(options), 'option'), mutant, threads: 1 };
  const unitOf = (kind) => (host) => {
    const { machine } = host;
    if (!installed.has(machine))
      installed.set(
        machine,
        ptm.install({ ...setup, machine, heap: { initialBytes: 64, bytesPerThread: 64 } }),
      );
    return installed.get(machine).units[kind](host);
  };
  const units = { core: unitOf('core'), slice: unitOf('slice'), controller: unitOf('controller') };
  return new Rig({ slices: 1, ...settings }, { units, notes: ptm.notes, ...rest });
}

const [A, B, C, D] = [0, 64, 128, 192];

/** One transaction, which stores its value to each of these lines. */
const commit =
  (value, ...offsets) =>
  (cpu, pm) =>
    cpu.htm(function* () {
      for (const offset of offsets) yield* cpu.store(pm + offset, value);
    });

const actorOf = ({ simulation }, kind) => simulation.actors[simulation.topology[kind][0]];
const coordinatorOf = (rig) => actorOf(rig, 'controllers').unit.coordinator;
const entriesOf = (rig) => [...coordinatorOf(rig).scoreboard.entries.entries()].filter(([, by]) => by !== 0);
const survivors = (rig, ...offsets) => rig.afterPowerLoss().read(...offsets.map((offset) => rig.pm + offset));

/** What a cache holds dirty of A, B and C, with 0 for none. */
function dirtyIn(rig, cache) {
  return [A, B, C]
    .map((offset) => cache.dirtyBytesOf(lineOf(rig.pm + offset)))
    .map((bytes) => (bytes ? wordAt(bytes, 0) : 0));
}
const inL1 = (rig) => dirtyIn(rig, actorOf(rig, 'cores').l1);
const inSlice = (rig) => dirtyIn(rig, actorOf(rig, 'slices').directory);

function runAll(rig, ...programs) {
  for (const program of programs) rig.run(program);
  return rig;
}

const onOneLine = (count) => ({
  threads: [Array.from({ length: count }, (_, i) => (tx, refs) => tx.write(refs[0], 0, i + 1))],
});

describe('the fingerprints of ptm', () => {
  it('253 commits flush nothing, fence nothing and write nothing, and a power loss takes them all', async () => {
    const result = await runScript({ design: 'ptm' }, onOneLine(254), { powerLossAfter: 253 });
    expect(result.counters).toMatchObject({ flushes: 0, fences: 0, nvmWriteBytes: 0 });
    expect(result).toMatchObject({ violations: [], committed: 253, recovery: { recovered: 0 }, values: [0] });
  });

  it('1,016 commits to one line are four groups of one line, where commit-through flushes each', async () => {
    const { counters, violations } = await runScript({ design: 'ptm' }, onOneLine(1016));
    expect([violations, counters.groupFlushes, counters.idOverflows, counters.homeWrites]).toEqual([
      [],
      4,
      4,
      4,
    ]);
    const through = await runScript({ design: 'htm', option: ['commitThrough=true'] }, onOneLine(1016));
    const { flushes, nvmFlushBytes, coalescedWrites } = through.counters;
    expect([flushes, nvmFlushBytes / 64 + coalescedWrites]).toEqual([1016, 1016]);
  });

  it('a commit that only reads takes an id, and an abort takes none', () => {
    const aborting = (cpu, pm) =>
      cpu.htm(function* () {
        yield* cpu.store(pm, 1);
        yield* cpu.xabort(1);
      });
    const rig = rigWith().run(aborting);
    expect(coordinatorOf(rig).nextId).toBe(1);
    rig.run((cpu, pm) => cpu.htm(() => cpu.load(pm)));
    expect(coordinatorOf(rig).nextId).toBe(2);
  });

  describe('in Figure 3, where each transaction stores its id', () => {
    const afterT4 = (rig, ...alsoByT3) =>
      runAll(rig, commit(1), commit(2), commit(3, A, ...alsoByT3), commit(4, A, B));
    const afterT5 = (rig) => afterT4(rig, D).run(commit(5, A, B, C));
    const flushingD = (cpu, pm) => cpu.clwb(pm + D);

    it("T4 moves T3's A to the next level, and the scoreboard stays empty", () => {
      const rig = afterT4(rigWith());
      expect([inL1(rig), inSlice(rig), entriesOf(rig)]).toEqual([[4, 4, 0], [3, 0, 0], []]);
    });

    it("T5 replaces it with T4's, and so entry 3 becomes 4", () => {
      const rig = afterT5(rigWith());
      expect([inL1(rig), inSlice(rig), entriesOf(rig)]).toEqual([[5, 5, 5], [4, 4, 0], [[3, 4]]]);
    });

    it("a flush for T3 then takes T4's A and B, and leaves T5's lines dirty", () => {
      const rig = afterT5(rigWith()).run(flushingD);
      expect(survivors(rig, A, B, C, D)).toEqual([4, 4, 0, 3]);
      expect([inL1(rig), inSlice(rig), entriesOf(rig)]).toEqual([[5, 5, 5], [0, 0, 0], []]);
    });

    it.each(['no-scoreboard', 'scan-stops-at-top'])('with %s it leaves T3 without its A', (mutant) => {
      expect(survivors(afterT5(rigWith({ mutant })).run(flushingD), A, B, C, D)).toEqual([0, 0, 0, 3]);
    });

    it('the scan goes on to each new top: with T6 on A, entry 4 takes T5 too', () => {
      const rig = afterT5(rigWith()).run(commit(6, A));
      expect(entriesOf(rig)).toEqual([
        [3, 4],
        [4, 5],
      ]);
      expect(survivors(rig.run(flushingD), A, B, C, D)).toEqual([5, 5, 5, 3]);
    });
  });

  describe('after ten commits to a line each', () => {
    const LINES = Array.from({ length: 10 }, (_, i) => 64 * i);
    const afterTen = (rig) => runAll(rig, ...LINES.map((offset) => commit(1, offset)));

    it("evicting the seventh's line writes seven homes", () => {
      const rig = afterTen(rigWith()).run((cpu, pm) => cpu.clflush(pm + LINES[6]));
      expect([rig.counters.homeWrites, survivors(rig, ...LINES)]).toEqual([
        7,
        [1, 1, 1, 1, 1, 1, 1, 0, 0, 0],
      ]);
    });

    it('psync makes ten reads, ten entries with two lines of addresses, ten home writes and two of the header', () => {
      const sent = [];
      const rig = afterTen(rigWith({ taps: { onSend: ({ kind }) => void sent.push(kind) } }));
      rig.run((cpu) => cpu.extension(Opcode.psync, 0));
      expect(sent.filter((kind) => kind === Kind.UNCACHED_READ)).toHaveLength(10);
      expect(rig.counters).toMatchObject({
        undoRecords: 10,
        homeWrites: 10,
        headerWrites: 2,
        nvmWriteBytes: 24 * 64,
      });
    });
  });

  it('each plain store to a tagged line takes an id, and one to an untagged line takes none', () => {
    const storing = (offset) => (cpu, pm) => cpu.store(pm + offset, 9);
    const rig = runAll(rigWith(), commit(1, A), storing(B));
    expect(coordinatorOf(rig).nextId).toBe(2);
    expect(coordinatorOf(runAll(rig, storing(A), storing(A))).nextId).toBe(4);
  });
});

it.each([
  [false, 0],
  [true, 1],
])(
  "with flushOnDowngrade=%s, another core's load of a committed line leaves %i in NVM",
  (flushOnDowngrade, kept) => {
    const rig = rigWith({ options: { flushOnDowngrade } }).run(commit(1, A));
    rig.run(undefined, (cpu, pm) => cpu.load(pm));
    expect(survivors(rig, A)).toEqual([kept]);
  },
);

it.each([
  ['all', 1],
  ['dirty', 0],
])(
  'with tagReads=%s, the commit of a reader aborts %i other reader of its untagged line',
  (tagReads, aborts) => {
    const reader = (cycles) => (cpu, pm) =>
      cpu.htm(function* () {
        yield* cpu.load(pm);
        yield* cpu.compute(cycles);
      });
    expect(
      rigWith({ options: { tagReads } }).run(reader(5000), reader(50_000)).counters.htmConflictAborts,
    ).toBe(aborts);
  },
);

// No workload mixes plain stores with transactions on one line, so no exploration comes here.
it.each(['all', 'dirty'])(
  'with tagReads=%s, a plain store is durable no later than a transaction that read it',
  (tagReads) => {
    function* counting(cpu, pm) {
      for (let i = 1; i <= 8; i++) {
        yield* cpu.store(pm + A, i);
        yield* cpu.compute(700);
      }
    }
    function* copying(cpu, pm) {
      for (let i = 0; i < 8; i++) {
        yield* cpu.htm(function* () {
          yield* cpu.store(pm + B, yield* cpu.load(pm + A));
        });
        if (i % 2 === 0) yield* cpu.clwb(pm + B);
        yield* cpu.compute(300);
      }
    }
    const found = [];
    for (let seed = 1; seed <= 12; seed++) {
      const afterTurn = ({ kind }) => kind === Kind.UNCACHED_WRITE && found.push(survivors(rig, A, B));
      const settings = { slices: 2, 'l1.size': 512, 'llc.size': 2048, 'nvm.writeLatency': '50ns' };
      const rig = rigWith({
        options: { tagReads, idBits: 2 + (seed % 3) },
        settings,
        seed,
        taps: { afterTurn },
      });
      expect(rig.run(counting, copying).read(rig.pm + A)).toEqual([8]);
    }
    expect(found.filter(([original, copy]) => copy > original)).toEqual([]);
    expect(new Set(found.map(([, copy]) => copy)).size).toBeGreaterThan(4);
  },
);

it('a transaction under the lock is durable at its commit, with all before it', async () => {
  function* large(tx, refs) {
    for (const ref of refs.slice(1)) yield* tx.write(ref, 0, 2);
  }
  const small = (tx, refs) => tx.write(refs[0], 0, 1);
  const script = { objects: 4, threads: [[small, large, small]] };
  const result = await runScript({ design: 'ptm', set: ['htm.writeCapacity=128B'] }, script, {
    powerLossAfter: 2,
  });
  expect(result).toMatchObject({
    violations: [],
    counters: { fallbacks: 1 },
    recovery: { durable: 2 },
    values: [1, 2, 2, 2],
  });
});
