import { describe, expect, it } from 'vitest';
import { Step } from '../../designs/htscm/notes.js';
import { STEP_CYCLES } from '../../designs/htscm/timetable.js';
import { Phase } from '../../machine/actor.js';
import { lineOf } from '../../machine/bytes.js';
import { Kind, kindName } from '../../machine/message.js';
import { cutAfterTurns, duringWork, runScript } from '../support/runs.js';

/** A shared cache of 16 lines, over an L1 of 8. */
const SMALL = ['l1.size=512B', 'l1.ways=8', 'slices=1', 'controllers=1', 'llc.size=1KiB', 'llc.ways=16'];
const LONG = 1_000_000;

const writing =
  (object, value = 1) =>
  (tx, refs) =>
    tx.write(refs[object], 0, value);
const idle = (cycles) => (tx) => tx.compute(cycles);
const unitOf = ({ actors, topology }) => actors[topology.controllers[0]].unit;

/** Holds up one command of core 0, and so its wrap. */
const holding =
  (step) =>
  ({ from, kind, note }, { topology }) =>
    from === topology.cores[0] && kind === Kind.UNIT && note.step === step ? LONG : undefined;

const cutAt = (cycle) => (_message, simulation) => {
  if (simulation.queue.now > cycle) simulation.halt();
};

async function observe(flags, script, taps = {}) {
  const result = await runScript({ design: 'htscm', ...flags }, { objects: 40, ...script }, duringWork(taps));
  expect(result.violations).toEqual([]);
  return result;
}

describe("the paper's example", () => {
  const flags = { option: ['timetable=true'] };
  const script = { objects: 4, threads: [0, 1, 2, 3].map((object) => [writing(object)]) };

  it('has the blue list and the red queue of Figure 1c at each step, where a complete log is in brackets', async () => {
    const named = (wraps) =>
      wraps.map(({ id, records }) => (records ? `(T${id + 1})` : `T${id + 1}`)).join(' ');
    const rows = [];
    let last = ' | ';
    const afterTurn = (_message, simulation) => {
      const { blue, red } = unitOf(simulation).leader.order;
      const row = `${named(blue)} | ${named(red)}`;
      if (row !== last) rows.push(`t${Math.floor(simulation.queue.now / STEP_CYCLES)}: ${row.trim()}`);
      last = row;
    };
    await observe(flags, script, { afterTurn });
    expect(rows).toEqual([
      't1: T1 |',
      't2: T1 T2 |',
      't3: T1 T2 T3 |',
      't4: T1 T3 | T2',
      't5: T1 T3 T4 | T2',
      't6: T1 T4 | T2 T3',
      't7: T1 T4 | T2 (T3)',
      't8: T1 T4 | (T2) (T3)',
      't9: T4 | (T2) (T3) T1',
      't9: T4 | (T3) T1',
      't10: | (T3) T4 T1',
      't10: | T4 T1',
      't11: | T4 (T1)',
      't12: | (T4) (T1)',
      't12: | (T1)',
      't12: |',
    ]);
  });

  it.each([
    [9, [0, 0, 0, 0]],
    [10, [0, 1, 0, 0]],
    [11, [0, 1, 1, 0]],
    [12, [0, 1, 1, 0]],
  ])('leaves of T1 to T4, if the power goes just before t%i, %j', async (step, kept) => {
    const { values } = await observe(flags, script, { beforeTurn: cutAt(step * STEP_CYCLES - 10) });
    expect(values).toEqual(kept);
  });

  it('has recovery retire T4 and T1, if the power goes as soon as the last log is complete', async () => {
    const afterTurn = (_message, simulation) => {
      if (unitOf(simulation).leader.order.retirable?.id === 3) simulation.halt();
    };
    const { values, recovery } = await observe(flags, script, { afterTurn });
    expect([values, recovery.counters.transactionsReplayed]).toEqual([[1, 1, 1, 1], 2]);
  });

  describe('of Listings 1 and 2', () => {
    // The objects start as zeros, so y stands for the paper's y less 1, and the sum is 0.
    const setting = (target, other) =>
      function* (tx, refs) {
        yield* tx.write(refs[target], 0, 2);
        yield* tx.write(refs[1], 0, -2 - (yield* tx.read(refs[other], 0)));
      };
    const threads = [[setting(0, 2)], [setting(2, 0)]];
    const set = ['l1.size=256B', 'l1.ways=4', 'slices=1', 'llc.size=256B', 'llc.ways=4'];

    async function sumsAfterPowerLosses(mutant) {
      const sums = new Set();
      for (let turns = 0; ; turns += 7) {
        const taps = duringWork({ beforeTurn: cutAfterTurns(turns) });
        const flags = { design: 'htscm', mutant, set, option: ['wraps=2', 'retries=0'] };
        const { values, powerLoss } = await runScript(flags, { objects: 3, threads }, taps);
        if (powerLoss === undefined) return [...sums];
        sums.add(values[0] + values[1] + values[2]);
      }
    }

    it('keeps its sum wherever the power goes, thanks to the victim cache', async () => {
      expect(await sumsAfterPowerLosses()).toEqual([0]);
      expect(await sumsAfterPowerLosses('evict-to-home')).not.toEqual([0]);
    });
  });
});

describe('the fingerprints of htscm', () => {
  it.each([
    [1, 1],
    [4, 1],
    [9, 3],
  ])(
    '%i stores are one hardware transaction, three commands and %i flushes, all of the log',
    async (stores, flushes) => {
      function* body(tx, refs) {
        for (const ref of refs.slice(0, stores)) yield* tx.write(ref, 0, 1);
      }
      const flushed = [];
      const onSend = ({ kind, line }) => void (kind === Kind.CLEAN && flushed.push(line));
      const { counters, refs } = await observe({}, { threads: [[body]] }, { onSend });
      expect(counters).toMatchObject({
        htmCommits: 1,
        commands: 3,
        flushes,
        headerWrites: 4,
        homeWrites: stores,
      });
      expect(flushed).toHaveLength(flushes);
      expect(refs.map(lineOf).filter((line) => flushed.includes(line))).toEqual([]);
    },
  );

  it('a load touches no metadata', async () => {
    const loadsOf = async (reads) => {
      function* body(tx, refs) {
        for (const ref of refs.slice(0, reads)) yield* tx.read(ref, 0);
      }
      const { counters } = await observe({}, { threads: [[body]] });
      return [counters.loads, counters.stores];
    };
    const [loads, stores] = await loadsOf(0);
    expect(await loadsOf(10)).toEqual([loads + 10, stores]);
  });

  describe('while one wrap has not published', () => {
    const early = { design: 'htscm-early', set: SMALL };
    const increment = (object) =>
      function* (tx, refs) {
        yield* tx.write(refs[object], 0, (yield* tx.read(refs[object], 0)) + 1);
      };
    /** Twice round 24 lines, which is more than the caches hold. */
    const rounds = Array.from({ length: 48 }, (_, i) => increment(1 + (i % 24)));
    const script = { threads: [[writing(0)], [idle(5000), ...rounds]] };
    const onSend = holding(Step.PUBLISH);

    it('no home changes, however many lines are evicted, and loads find the newest values', async () => {
      const written = [];
      const beforeTurn = ({ kind, line }, { queue }) =>
        kind === Kind.BANK_WRITE && queue.now < LONG && written.push(line);
      const { refs, values, probes } = await observe(early, script, { onSend, beforeTurn });
      expect([written.length > 48, refs.map(lineOf).filter((line) => written.includes(line))]).toEqual([
        true,
        [],
      ]);
      expect(probes['victim-hit']).toBe(24);
      expect(values.slice(1, 25)).toEqual(new Array(24).fill(2));
    });

    it('a power loss takes all that ended after its start, though their logs are complete and they never waited', async () => {
      const flags = { design: 'htscm-early' };
      const threads = [[writing(0)], [idle(5000), writing(1), writing(2), writing(3)]];
      const result = await observe(flags, { threads }, { onSend, beforeTurn: cutAt(LONG / 2) });
      expect([result.committed, result.counters.wrapsRetired, result.probes['complete-log-dropped']]).toEqual(
        [4, 0, 1],
      );
      expect(result.values.slice(0, 4)).toEqual([0, 0, 0, 0]);
    });
  });

  it('wraps retire by their end timestamps, and a complete one waits behind an incomplete head', async () => {
    const heard = [];
    const beforeTurn = ({ kind, note, from, to }) => {
      if (kind === Kind.UNIT && note.step === Step.CLOSE_AND_WAIT) heard.push(`closed by ${from}`);
      if (kind === Kind.UNIT && note.step === Step.RETIRED) heard.push(`retired for ${to}`);
    };
    const threads = [[writing(0)], [idle(5000)]];
    const { probes } = await observe({}, { threads }, { onSend: holding(Step.CLOSE_AND_WAIT), beforeTurn });
    expect(heard).toEqual(['closed by 1', 'closed by 0', 'retired for 0', 'retired for 1']);
    expect(probes['behind-incomplete-log']).toBe(1);
  });

  it('a victim lasts exactly until the last wrap that was open at its eviction has retired or aborted', async () => {
    const dependencies = new Map();
    const wrapsOf = (simulation) => unitOf(simulation).leader.wraps.filter(Boolean);
    const sizes = new Set();
    const beforeTurn = ({ kind, line, data }, simulation) => {
      if (kind === Kind.WRITE && data) dependencies.set(line, wrapsOf(simulation));
    };
    const wrong = [];
    const afterTurn = (_message, simulation) => {
      const { victims, layout } = unitOf(simulation);
      for (const [line, wraps] of dependencies) {
        const left = wraps.filter((wrap) => wrapsOf(simulation).includes(wrap)).length;
        if (line < lineOf(layout.heap.start) || line >= lineOf(layout.heap.end)) continue;
        if ((victims.read(line) !== undefined) !== left > 0) wrong.push(line);
        sizes.add(left);
      }
    };
    const threads = [0, 1, 2].map((thread) =>
      Array.from({ length: 20 }, (_, i) => writing((7 * i + thread) % 40, i)),
    );
    const { probes } = await observe(
      { set: [...SMALL, 'htm.abortRate=0.2'] },
      { threads },
      { beforeTurn, afterTurn },
    );
    expect([wrong, [...sizes].sort()]).toEqual([[], [0, 1, 2, 3]]);
    expect(probes['wrap-aborted']).toBeGreaterThan(0);
  });

  it('an aborted attempt writes no record, and sends two commands', async () => {
    const flags = { set: ['htm.abortRate=1'], option: ['retries=3'] };
    const { counters, aborted } = await observe(flags, { threads: [[writing(0)]] });
    expect([aborted, counters.commands, counters.redoRecords, counters.flushes]).toEqual([
      3,
      3 * 2 + 3,
      1,
      1,
    ]);
  });

  it('seven wraps that store to one word write its home seven times', async () => {
    const bodies = [1, 2, 3, 4, 5, 6, 7].map((value) => writing(0, value));
    const { counters, values } = await observe({ design: 'htscm-early' }, { threads: [bodies] });
    expect([counters.homeWrites, values[0]]).toEqual([7, 7]);
  });
});

it('htscm-early reports a wrap as durable once recovery would keep it, before it retires', async () => {
  const afterTurn = ({ kind, note }, simulation) =>
    kind === Kind.UNIT && note.step === Step.DURABLE && simulation.halt();
  const { recovery, counters } = await observe(
    { design: 'htscm-early' },
    { threads: [[writing(0)]] },
    { afterTurn },
  );
  expect([counters.wrapsRetired, recovery.durable, recovery.counters.transactionsReplayed]).toEqual([
    0, 1, 1,
  ]);
});

// An exploration crashes too few recoveries to meet this moment.
it('recovery has freed a stranded log before it frees the unfinished wrap that strands it', async () => {
  const work = duringWork({ onSend: holding(Step.CLOSE_AND_WAIT), beforeTurn: cutAt(LONG / 2) }).taps;
  const steps = [];
  const beforeTurn = ({ kind, line }, simulation) => {
    work.beforeTurn(undefined, simulation);
    if (simulation.phase === Phase.POWER_UP_UNITS && (kind === Kind.BANK_WRITE || kind === Kind.BANK_WRITTEN))
      steps.push(`${kindName(kind)} ${line - unitOf(simulation).layout.headers}`);
  };
  function* overwriting(tx, refs) {
    yield* tx.compute(5000);
    yield* tx.write(refs[0], 0, 2);
  }
  const script = { threads: [[writing(0, 1)], [overwriting]] };
  const flags = { design: 'htscm', set: ['domain=media'] };
  const { violations, values } = await runScript(flags, script, { taps: { ...work, beforeTurn } });
  expect([violations, values]).toEqual([[], [0]]);
  expect(steps).toEqual(['BANK_WRITE 1', 'BANK_WRITTEN 1', 'BANK_WRITE 0', 'BANK_WRITTEN 0']);
});
