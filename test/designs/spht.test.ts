import { describe, expect, it } from 'vitest';
import { Tag, untagged } from '../../designs/kit/redo/ring.js';
import { lineOf } from '../../machine/bytes.js';
import { Kind } from '../../machine/message.js';
import { delayed, eachItsOwn, observe, reading, writing } from '../support/observed.js';
import { jitter, runWith } from '../support/runs.js';

const SPHT = ['spht-nl', 'spht-fl', 'spht-bl'];
const FAMILY = [...SPHT, 'nv-htm', 'dudetm', 'cc-htm'];

const slowFlushes = ({ kind }) => (kind === Kind.FLUSHED ? 20_000 : 0);

/** A seal is the only item whose second word is its own position, and a log starts on its second lap. */
const sealsIn = (run, lapBytes = 4 * 2 ** 20) =>
  run
    .ops('storeWide')
    .filter(({ words }) => words.length === 2 && words[0] % 4 === Tag.seal && words[1] % 16 === 0)
    .filter(({ words, address }) => Math.floor(words[1] / lapBytes) === 1 && words[1] % 64 === address % 64)
    .map((store) => ({ ...store, stamp: untagged(Tag.seal, store.words[0]) }));

describe('a lone update', () => {
  it.each([
    ['spht-nl', 1, 32],
    ['spht-nl', 3, 64],
    ['spht-nl', 10, 176],
    ['spht-fl', 2, 64],
    ['spht-fl', 3, 128],
    ['spht-bl', 10, 192],
  ])('of %s with %i stores logs %i B, and persists them and the marker', async (design, stores, logBytes) => {
    const run = await observe({ design, script: { objects: 10, threads: [[writing(0, stores)]] } });
    const flushes = Math.ceil(logBytes / 64) + 1;
    expect(run.counters).toMatchObject({ logBytes, flushes, fences: 2, markerSwaps: 1, htmCommits: 1 });
    const steps = run.ops('xbegin', 'xend', 'clwb', 'sfence', 'cas').filter(({ thread }) => thread === 0);
    expect(steps.map(({ op }) => op).join(' ')).toBe(
      `xbegin xend ${'clwb '.repeat(flushes - 1)}sfence cas clwb sfence`,
    );
    expect(steps.at(-2).address).toBe(run.landmarks['the marker']);
  });
});

describe.each([...SPHT, 'nv-htm', 'dudetm'])('%s with replay off', (design) => {
  it('writes nothing to the heap in NVM until the run has ended', async () => {
    const written = new Set();
    const onSend = ({ kind, line }) => void (kind === Kind.BANK_WRITE && written.add(line));
    const run = await observe({ design, option: ['replay=full'], script: eachItsOwn(3, 20), onSend });
    const replayed = run.ops('storeWide').filter(({ thread, words }) => thread >= 3 && words.join() === '7');
    expect(new Set(replayed.map(({ address }) => address)).size).toBe(3);
    expect(written.size).toBeGreaterThan(0);
    expect(replayed.filter(({ address }) => written.has(lineOf(address)))).toEqual([]);
  });
});

it.each(FAMILY)('a read-only transaction of %s flushes nothing and logs nothing', async (design) => {
  const run = await observe({ design, script: { threads: [[reading, reading], [reading]] } });
  expect(run.counters).toMatchObject({ flushes: 0, fences: 0, logBytes: 0, nvmWriteBytes: 0 });
});

describe('six updates that all persist their logs at once', () => {
  it('cost spht-nl one swap and one flush of the marker', async () => {
    const run = await observe({ design: 'spht-nl', script: eachItsOwn(6), onSend: slowFlushes });
    expect(run.counters).toMatchObject({ markerSwaps: 1, markerRacesLost: 0 });
    expect(run.probes.delegated).toBe(5);
    expect(run.ops('clwb').filter(({ address }) => address === run.landmarks['the marker'])).toHaveLength(1);
  });

  it('cost nv-htm six marks, each after the last has persisted', async () => {
    const seals = sealsIn(await observe({ design: 'nv-htm', script: eachItsOwn(6), onSend: slowFlushes }));
    expect(seals).toHaveLength(6);
    for (const [i, seal] of seals.slice(1).entries()) {
      expect(seal.stamp).toBeGreaterThan(seals[i].stamp);
      expect(seal.at - seals[i].at).toBeGreaterThan(20_000);
    }
  });
});

describe('on disjoint data', () => {
  it.each(SPHT)('%s has no aborts', async (design) => {
    const run = await observe({ design, script: eachItsOwn(8, 30) });
    expect(run).toMatchObject({ aborted: 0, counters: { htmCommits: 240, fallbacks: 0 } });
  });

  it('dudetm has some, all on its counter', async () => {
    const contested = new Set();
    const inTransaction = new Set();
    const run = await observe({ design: 'dudetm', option: ['retries=1000'], script: eachItsOwn(8, 30) });
    const writers = new Map();
    for (const { thread, op, address } of run.trace) {
      if (op === 'xbegin') inTransaction.add(thread);
      if (op === 'xend' || op === 'xabort') inTransaction.delete(thread);
      if (!inTransaction.has(thread) || !op.startsWith('store')) continue;
      if ((writers.get(lineOf(address)) ?? thread) !== thread) contested.add(address);
      writers.set(lineOf(address), thread);
    }
    expect(run.counters.htmConflictAborts).toBeGreaterThan(0);
    expect(run.counters.htmConflictAborts).toBe(run.aborted);
    expect(contested.size).toBe(1);
  });
});

it.each(SPHT)('a stalled thread of %s holds back later updates, but not their logs', async (design) => {
  const STALL = 1_000_000;
  const late = [1, 2].map((object) => [delayed(5000, writing(object))]);
  const run = await observe({
    design,
    script: { objects: 3, threads: [[delayed(STALL, writing(0))], ...late] },
  });
  const stalledUntil = run.ops('xend').find(({ thread }) => thread === 0).at;
  const early = (...names) => run.ops(...names).filter(({ at }) => at < stalledUntil);
  expect(
    early('sfence')
      .map(({ thread }) => thread)
      .sort(),
  ).toEqual([1, 2]);
  expect(early('cas')).toEqual([]);
  expect(run.latencyCycles.transaction.median).toBeGreaterThan(0.99 * STALL);
});

it.each([
  [false, 2],
  [true, 1],
])('with silentReaders=%s, a stalled reader makes %i transactions slow', async (silent, slow) => {
  const stalled = Object.assign(delayed(1_000_000, reading), { readOnly: true });
  const script = { objects: 2, threads: [[stalled], [delayed(5000, writing(1))]] };
  const { trace } = await observe({ design: 'spht-fl', option: [`silentReaders=${silent}`], script });
  const late = trace.filter(({ thread, at }) => thread < 2 && at > 1_000_000);
  expect(new Set(late.map(({ thread }) => thread)).size).toBe(slow);
});

describe.each(['spht-fl', 'spht-bl'])('the links of %s', (design) => {
  const busy = { design, threads: 5, transactions: 150, property: ['accounts=30', 'audits=0.3'] };

  it.each([1, 2, 3])(
    'form one chain through all updates, in the order of their stamps (seed %i)',
    async (seed) => {
      const run = await observe({ ...busy, seed, onSend: jitter(seed) });
      // Each record here is one line, which starts with its slot.
      const lines = sealsIn(run)
        .sort((a, b) => a.stamp - b.stamp)
        .map(({ address }) => lineOf(address));
      const links = run
        .ops('store')
        .filter(({ address }) => lines.includes(lineOf(address)))
        .flatMap(({ address, words: [word] }) => {
          const target = untagged(Tag.link, word);
          return target ? [[lineOf(address), lineOf(target)]] : [];
        });
      const steps = lines
        .slice(1)
        .map((line, i) => (design === 'spht-fl' ? [lines[i], line] : [line, lines[i]]));
      expect(lines).toHaveLength(run.counters.replayPairsRead / 2);
      expect(lines.length).toBeLessThan(130);
      expect(links.sort()).toEqual(steps.sort());
    },
  );

  it('cost no fence', async () => {
    const { counters } = await observe(busy);
    expect(counters.fences).toBe(counters.logBytes / 64 + counters.markerSwaps);
  });

  it('spare replay the comparing of logs', async () => {
    const loadsBy = async (order) => {
      const run = await observe({
        design,
        threads: 16,
        transactions: 320,
        option: [`order=${order}`, 'filter=false'],
      });
      return run.ops('load').filter(({ thread }) => thread === 16).length / 320;
    };
    expect((await loadsBy('sort')) - (await loadsBy('links'))).toBeGreaterThan(8);
  });
});

describe.each([1, 2, 4, 5])('%i replayers on two sockets', (replayers) => {
  const PAIRS = 200 * 3;
  async function replay(...option) {
    const run = await observe({
      design: 'spht-fl',
      machine: 'two-socket',
      transactions: 200,
      property: ['accounts=600', 'writes=3'],
      option: [`replayers=${replayers}`, ...option],
    });
    const stores = run.ops('storeWide').filter(({ thread, words }) => thread >= 4 && words.length === 1);
    return { ...run, stores };
  }

  it('each read every pair, and together store each once, with one writer for a chunk and no clwb', async () => {
    const { counters, stores, ops } = await replay();
    expect(counters).toMatchObject({ replayPairsRead: replayers * PAIRS, replayBytes: 8 * PAIRS });
    expect(stores).toHaveLength(PAIRS);
    const chunkOf = ({ address }) => Math.floor(address / 4096);
    const chunks = new Set(stores.map(chunkOf));
    expect(new Set(stores.map((store) => `${chunkOf(store)} ${store.thread}`)).size).toBe(chunks.size);
    expect(new Set(stores.map(({ thread }) => thread)).size).toBe(replayers);
    expect(ops('clwb').filter((flush) => chunks.has(chunkOf(flush)))).toEqual([]);
    expect(counters.replayRemoteBytes > 0).toBe(replayers === 1);
  });

  it('store each word once with the filter', async () => {
    const distinct = new Set((await replay()).stores.map(({ address }) => address)).size;
    const { counters } = await replay('filter=true');
    expect(distinct).toBeLessThan(PAIRS);
    expect(counters).toMatchObject({
      replayBytes: 8 * distinct,
      replayFilteredBytes: 8 * (PAIRS - distinct),
    });
  });

  it('send about half across the link when they are blind', async () => {
    const { counters } = await replay('placement=blind');
    expect(counters.replayRemoteBytes / counters.replayBytes).toBeCloseTo(0.5, 0.5);
  });
});

describe.each(FAMILY)('%s', (design) => {
  it('finishes a transaction that is too large for the hardware', async () => {
    const run = await runWith({
      design,
      threads: 2,
      transactions: 6,
      property: ['accounts=900', 'writes=700'],
    });
    expect(run).toMatchObject({ violations: [], committed: 6, counters: { fallbacks: 6, htmCommits: 0 } });
    expect(run.counters.htmCapacityAborts).toBeGreaterThan(0);
  });

  it('finishes when every attempt aborts', async () => {
    const run = await runWith({ design, transactions: 40, set: ['htm.abortRate=1'] });
    expect(run).toMatchObject({
      violations: [],
      aborted: 400,
      counters: { fallbacks: 40, htmSpuriousAborts: 400 },
    });
  });

  it('goes round its logs many times, and then survives a power loss', async () => {
    const run = await runWith({ design, transactions: 600, powerLossAfter: 500, option: ['logSize=512B'] });
    expect(run.violations).toEqual([]);
    expect(run.probes['log-wrap']).toBeGreaterThan(40);
  });

  it('does not fall back for want of cache sets when many logs fill at one pace', async () => {
    const run = await runWith({ design, threads: 32, transactions: 320, property: ['accounts=2000'] });
    expect(run.counters.htmCapacityAborts ?? 0).toBe(0);
  });
});
