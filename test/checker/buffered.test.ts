/** Buffered durability on a real design, both ways: what it may lose passes, and what it may not is caught. */
import { describe, expect, it } from 'vitest';
import { DESIGNS } from '../../designs/registry.js';
import { cutAfterTurns, duringWork, jitter, runWith } from '../support/runs.js';

const BUFFERED = DESIGNS.filter(({ durability }) => durability === 'buffered');
const SEEDS = 40;

/** The runs of many seeds, each with the power cut at another commit. */
async function cutRuns(design, job = {}) {
  const runs = [];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const flags = {
      design: design.id,
      threads: 3,
      seed,
      transactions: 60,
      option: 'maxLag' in design.options ? ['maxLag=20us'] : [],
      property: ['accounts=40', 'receipts=0'],
      // A design may make nothing durable until a line is evicted.
      set: seed % 8 === 0 ? ['l1.size=1KiB', 'llc.size=2KiB'] : [],
    };
    const cut = seed % 2 === 0 ? {} : { beforeTurn: cutAfterTurns(40 * seed) };
    const options = duringWork({ onSend: jitter(seed), ...cut });
    runs.push(await runWith({ ...flags, powerLossAfter: seed + 5 }, options, { design, ...job }));
  }
  return runs;
}

const kindsIn = (runs) => [...new Set(runs.flatMap(({ violations }) => violations.map(({ kind }) => kind)))];

function withSession(design, change) {
  const install = (setup) => {
    const installation = design.install(setup);
    return { ...installation, session: (thread) => change(installation.session(thread), thread) };
  };
  return { ...design, install };
}

describe.each(BUFFERED)('$id', (design) => {
  it('loses reported commits, and passes', async () => {
    const runs = await cutRuns(design);
    expect(kindsIn(runs)).toEqual([]);
    expect(runs.some(({ committed, recovery }) => recovery.recovered < committed)).toBe(true);
    expect(runs.some(({ recovery }) => recovery.durable > 0)).toBe(true);
  });

  it('fails if it claims that committed means durable', async () => {
    expect(kindsIn(await cutRuns({ ...design, durability: 'immediate' }))).toContain('durability');
  });

  it('fails if it reports a commit durable too early', async () => {
    const boastful = withSession(design, (session, thread) => {
      const commit = session.commit.bind(session);
      return Object.assign(session, {
        *commit() {
          yield* commit();
          yield* thread.reportDurable(thread.index, thread.transaction);
        },
      });
    });
    expect(kindsIn(await cutRuns(boastful))).toContain('durability');
  });

  it('loses nothing from before a sync, and fails if its sync does nothing', async () => {
    expect(kindsIn(await cutRuns(design, { syncEvery: 1 }))).toEqual([]);
    const idle = withSession(design, (session) => Object.assign(session, { *sync() {} }));
    expect(kindsIn(await cutRuns(idle, { syncEvery: 1 }))).toContain('durability');
  });
});
