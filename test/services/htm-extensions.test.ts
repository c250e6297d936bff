import { describe, expect, it } from 'vitest';
import { lineOf, wordAt } from '../../machine/bytes.js';
import { describeMachine } from '../../machine/description.js';
import { HtmAbort } from '../../machine/htm-abort.js';
import { Choice } from '../../machine/schedule.js';
import { load, outcome, store, touching } from '../support/htm.js';
import { assignments, Rig } from '../support/rig.js';

/** The cause of the abort that the program ends in, or 'committed'. */
function* fate(program) {
  try {
    yield* program;
    return 'committed';
  } catch (error) {
    if (error instanceof HtmAbort) return error.cause;
    throw error;
  }
}

it.each([
  ['xsuspend', 'htm.suspend'],
  ['xbeginRollbackOnly', 'htm.rollbackOnly'],
  ['tflush', 'htm.flushes'],
  ['xendPersist', 'htm.flushes'],
])('%s is an error without %s', (instruction, setting) => {
  expect(() => outcome((cpu, pm) => cpu[instruction](pm, 1))).toThrow(
    `${instruction} needs the setting ${setting}=true`,
  );
});

it('the write capacity bounds the lines written, and not the stores', () => {
  const settings = { 'htm.writeCapacity': '256B' };
  expect(outcome(touching('store', 32, 8), { settings }).result).toBe('committed');
  const { result, rig } = outcome(touching('store', 5), { settings });
  expect([result, ...rig.read(rig.pm)]).toEqual(['capacity', 0]);
});

it.each([
  [true, 7],
  [false, 0],
])('with htm.commitFences=%s a commit leaves %i behind of a flush before it', (fences, persisted) => {
  const rig = new Rig({ 'htm.commitFences': fences, 'link.latency': '1us' });
  let crashed;
  rig.run(function* (cpu, pm) {
    yield* cpu.store(pm, 7);
    yield* cpu.clwb(pm);
    yield* cpu.xbegin();
    yield* cpu.xend();
    crashed = rig.afterPowerLoss();
  });
  expect(crashed.read(rig.pm)).toEqual([persisted]);
});

describe('suspending', () => {
  const settings = { 'htm.suspend': true };
  /** Writes the first line and reads the second, and is then suspended while the other core acts. */
  const suspended = (meanwhile, other) =>
    outcome(
      function* (cpu, pm) {
        yield* cpu.store(pm, 7);
        yield* cpu.load(pm + 64);
        yield* cpu.xsuspend();
        yield* meanwhile(cpu, pm);
        yield* cpu.compute(200_000);
        yield* cpu.store(pm + 256, yield* cpu.load(pm));
        yield* cpu.xresume();
      },
      { settings, other },
    );
  function* untracked(cpu, pm) {
    yield* cpu.fetchAdd(pm + 128, 5);
    yield* cpu.clwb(pm + 128);
    yield* cpu.load(pm + 192);
    yield* cpu.mfence();
  }

  it('allows atomics and flushes, which conflict with nobody, and loads see the speculative stores', () => {
    function* other(cpu, pm) {
      yield* cpu.store(pm + 192, yield* cpu.load(pm + 128));
    }
    const { result, rig } = suspended(untracked, other);
    expect([result, ...rig.read(rig.pm, rig.pm + 192, rig.pm + 256)]).toEqual(['committed', 7, 5, 7]);
  });

  it.each([
    ['reads a written line', load],
    ['writes a read line', (cpu, pm) => cpu.store(pm + 64, 1)],
  ])(
    'when another core %s, the stores go at once, the abort comes at the resume, and the rest stays',
    (_name, other) => {
      const { result, rig } = suspended(untracked, other);
      expect([result, ...rig.read(rig.pm, rig.pm + 128, rig.pm + 256)]).toEqual(['conflict', 0, 5, 0]);
      expect(rig.afterPowerLoss().read(rig.pm + 128)).toEqual([5]);
    },
  );

  it.each(['store', 'storeNt', 'fetchAdd', 'clwb', 'clflush'])(
    '%s of a line of its own dooms it',
    (instruction) => {
      for (const offset of [8, 72]) {
        const { result, rig } = suspended((cpu, pm) => cpu[instruction](pm + offset, 1));
        const stored = instruction.startsWith('cl') ? 0 : 1;
        expect([result, ...rig.read(rig.pm, rig.pm + offset)]).toEqual(['conflict', 0, stored]);
      }
    },
  );

  it('xabort takes effect at the resume', () => {
    expect(suspended((cpu) => cpu.xabort(3)).result).toBe('explicit');
  });

  it.each(['xbegin', 'xend', 'xsuspend'])('%s is an error meanwhile', (instruction) => {
    expect(() => suspended((cpu) => cpu[instruction]())).toThrow(
      `${instruction} in a suspended hardware transaction`,
    );
  });

  it('costs its latency each way', () => {
    const cycles = new Rig({ ...settings, 'htm.suspendLatency': '300cycles' }).result(function* (cpu) {
      yield* cpu.xbegin();
      const start = yield* cpu.rdtscp();
      yield* cpu.xsuspend();
      yield* cpu.xresume();
      const end = yield* cpu.rdtscp();
      yield* cpu.xend();
      return end - start - 1;
    });
    expect(cycles).toBe(600);
  });
});

it.each([
  ['a write to what it read', load, store, 'committed'],
  ['more reads than the capacity', touching('load', 20), undefined, 'committed'],
  ['a read of what it wrote', store, load, 'conflict'],
  ['a write to what it wrote', store, store, 'conflict'],
])('a rollback-only transaction, with %s', (_name, body, other, expected) => {
  let result;
  function* transaction(cpu, pm) {
    yield* cpu.xbeginRollbackOnly();
    yield* body(cpu, pm);
    yield* cpu.compute(200_000);
    yield* cpu.xend();
  }
  new Rig({ 'htm.rollbackOnly': true, 'htm.readCapacity': '256B' }).run(
    function* (cpu, pm) {
      result = yield* fate(transaction(cpu, pm));
    },
    function* (cpu, pm) {
      yield* cpu.compute(100_000);
      if (other) yield* other(cpu, pm);
    },
  );
  expect(result).toBe(expected);
});

describe('flushes in a transaction', () => {
  const settings = { 'htm.flushes': true };
  function* flush(cpu, pm) {
    yield* cpu.tflush(pm);
    yield* cpu.mfence();
  }

  it('tflush persists the speculative bytes, and the line stays speculative', () => {
    function* body(cpu, pm) {
      yield* cpu.store(pm, 7);
      yield* flush(cpu, pm);
      yield* cpu.store(pm, 8);
    }
    const committed = outcome(body, { settings });
    expect([committed.result, ...committed.rig.read(committed.rig.pm)]).toEqual(['committed', 8]);
    expect(committed.rig.afterPowerLoss().read(committed.rig.pm)).toEqual([7]);
    expect(outcome(body, { settings, other: load }).result).toBe('conflict');
  });

  it('a schedule draws no eviction for the bytes of a tflush, so they abort nobody', () => {
    const evictions = [];
    const chooser = { choose: (choice) => (choice === Choice.llcEviction ? evictions.push(choice) && 1 : 0) };
    const rig = new Rig(settings, { schedule: { begin() {}, chooserFor: () => chooser } });
    const flushing = (cpu, pm) =>
      cpu.htm(function* () {
        yield* cpu.store(pm, 7);
        yield* flush(cpu, pm);
        yield* cpu.compute(1000);
      });
    expect([rig.result(flushing), evictions.length]).toEqual([true, 0]);
    rig.run(function* (cpu, pm) {
      yield* cpu.clwb(pm);
      yield* cpu.mfence();
    });
    expect(evictions).toHaveLength(1);
  });

  it("another core's tflush aborts nobody, and persists the committed bytes", () => {
    const { result, rig } = outcome(store, { settings, other: flush, before: (cpu, pm) => cpu.store(pm, 3) });
    expect([result, ...rig.read(rig.pm), ...rig.afterPowerLoss().read(rig.pm)]).toEqual(['committed', 7, 3]);
  });

  it('xendPersist commits if and only if its word persists, and nobody sees a store before that', () => {
    const outcomes = new Set();
    for (let delay = 0; delay < 3000; delay += 20) {
      const rig = new Rig({ ...settings, 'link.latency': '40cycles' });
      const seen = {};
      function* transaction(cpu, pm) {
        yield* cpu.xbegin();
        yield* cpu.store(pm, 7);
        yield* cpu.xendPersist(pm + 64, 1);
      }
      rig.run(
        function* (cpu, pm) {
          seen.fate = yield* fate(transaction(cpu, pm));
        },
        function* (cpu, pm) {
          yield* cpu.compute(delay);
          seen.value = yield* cpu.load(pm);
          [seen.flagThen] = rig.afterPowerLoss().read(pm + 64);
        },
      );
      if (seen.value === 7) expect(seen.flagThen).toBe(1);
      outcomes.add(`${seen.fate} ${rig.afterPowerLoss().read(rig.pm + 64)} ${rig.read(rig.pm)}`);
    }
    expect([...outcomes].sort()).toEqual(['committed 1 7', 'conflict 0 0']);
  });
});

describe('overflow', () => {
  const settings = {
    'htm.overflow': true,
    'l1.size': '256B',
    'l1.ways': 2,
    'llc.size': '4KiB',
    'llc.ways': 32,
  };
  const linesOf = ({ pm }, count) => Array.from({ length: count }, (_, i) => pm + 64 * i);
  function* increment(cpu, pm) {
    for (const line of linesOf({ pm }, 20)) yield* cpu.store(line, (yield* cpu.load(line)) + 1);
  }
  function* twice(cpu, pm) {
    yield* increment(cpu, pm);
    yield* increment(cpu, pm);
  }

  it('a transaction outgrows the L1, and reads its own stores back', () => {
    const { result, rig } = outcome(twice, { settings, before: increment });
    expect([result, ...new Set(rig.read(...linesOf(rig, 20)))]).toEqual(['committed', 3]);
  });

  it('a spilled line still conflicts, and the abort leaves the old bytes in caches and memory', () => {
    const { result, rig } = outcome(twice, { settings, before: increment, other: load });
    expect([result, ...new Set(rig.read(...linesOf(rig, 20)))]).toEqual(['conflict', 1]);
    expect(Math.max(...rig.afterPowerLoss().read(...linesOf(rig, 20)))).toBe(1);
  });

  it('the shared cache bounds it', () => {
    expect(outcome(touching('store', 65), { settings }).result).toBe('capacity');
  });

  it('unless units take the lines that leave', () => {
    const taken = new Map();
    const units = {
      core: () => ({ tagOfOverflow: () => 9 }),
      slice: () => ({ takesWriteBack: ({ line, data, tag }) => taken.set(line, [wordAt(data, 0), tag]) }),
    };
    const { result, rig } = outcome(touching('store', 100), { settings, units });
    expect([result, taken.get(lineOf(rig.pm))]).toEqual(['committed', [1, 9]]);
    expect(taken.size).toBeGreaterThanOrEqual(100 - 64);
  });

  it.each([{ domain: 'eadr' }, { 'htm.flushes': true }])('is refused with %o', (other) => {
    expect(() => describeMachine(assignments({ ...settings, ...other }))).toThrow(
      'htm.overflow does not go with',
    );
  });
});

describe("a core's unit", () => {
  it.each([
    ['reader', load, store, 7],
    ['writer', store, load, 7],
  ])(
    'can let a %s keep its line, and the request is then served after the commit',
    (_name, body, other, value) => {
      const units = { core: () => ({ tagOfMiss: () => 1, winsConflict: () => true }) };
      const { result, rig } = outcome(body, { units, other });
      expect([result, ...rig.read(rig.pm)]).toEqual(['committed', value]);
    },
  );

  it('can hold a commit back, during which no conflict aborts it', () => {
    const log = [];
    function core(host) {
      let isDone;
      function* work() {
        yield* host.sleep(150_000);
        isDone = true;
      }
      return {
        committing() {
          if (isDone === undefined) host.start(work());
          isDone ??= false;
          return isDone;
        },
        transactionEnded: (hasCommitted) => log.push(hasCommitted),
      };
    }
    new Rig({}, { units: { core } }).run(
      (cpu, pm) => cpu.htm(() => cpu.store(pm, 7)),
      function* (cpu, pm) {
        yield* cpu.compute(100_000);
        log.push(yield* cpu.load(pm));
      },
    );
    expect(log).toEqual([true, 7]);
  });
});
