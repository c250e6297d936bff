import { describe, expect, it } from 'vitest';
import { crafty } from '../../designs/crafty/crafty.js';
import { Layout } from '../../designs/crafty/layout.js';
import { OPTIONS } from '../../designs/crafty/options.js';
import { recover } from '../../designs/crafty/recovery.js';
import { Entry } from '../../designs/crafty/undo-ring.js';
import { bytesOfWords, lineOf } from '../../machine/bytes.js';
import { describeMachine } from '../../machine/description.js';
import { parseFields } from '../../machine/fields.js';
import { ImageCpu } from '../../machine/image-cpu.js';
import { layOutMachine } from '../../machine/machine.js';
import { NOTHING, runInPlace } from '../../machine/program.js';
import { Tally } from '../../machine/tally.js';
import { duringWork, runWith, scripted } from '../support/runs.js';
import { traced } from '../support/traced.js';

/** Runs a script. `ops` picks from the instructions of the first thread, up to the end of its work. */
async function observe(script, flags = {}, { onSend } = {}) {
  const { design, trace } = traced(crafty);
  const { job, refs, values } = scripted({ objects: 200, ...script });
  let workEnd = 0;
  const afterTurn = () => {
    workEnd = trace.length;
  };
  const taps = duringWork({ onSend, afterTurn });
  const result = await runWith({ design: 'crafty', threads: job.threads, ...flags }, taps, {
    ...job,
    design,
  });
  const own = trace.slice(0, workEnd).filter(({ thread }) => thread === 0);
  const ops = (...names) => own.filter(({ op }) => names.includes(op));
  return { ...result, ops, refs, values };
}

async function observeOk(...args) {
  const run = await observe(...args);
  expect(run.violations).toEqual([]);
  return run;
}

/** Adds one to each of some objects, and counts its runs. */
function adding(first, count, pauseCycles = 0) {
  function* body(tx, refs) {
    body.runs++;
    yield* tx.compute(pauseCycles);
    for (const ref of refs.slice(first, first + count)) yield* tx.write(ref, 0, (yield* tx.read(ref, 0)) + 1);
  }
  return Object.assign(body, { runs: 0 });
}

describe('the fingerprints of crafty', () => {
  it.each([1, 3, 10])(
    '%i stores take two hardware transactions, and the first changes no data',
    async (stores) => {
      const body = adding(0, stores);
      const { counters, ops, refs } = await observeOk({ threads: [[body]] });
      expect([body.runs, counters.htmCommits, ops('sfence').length]).toEqual([1, 2, 0]);
      const toData = ops('store', 'storeWide').filter(({ address }) => refs.includes(address));
      expect(toData.map(({ words }) => words[0])).toEqual(
        [1, 0, 1].flatMap((word) => new Array(stores).fill(word)),
      );
      const [first] = ops('xend');
      expect(toData.filter(({ at }) => at < first.at)).toHaveLength(2 * stores);
    },
  );

  it('ten stores add 176 B to the log, and flush its 3 lines, their own 10 and the marker, outside the hardware', async () => {
    const { ops, refs } = await observeOk({ threads: [[adding(0, 10)]] });
    const shape = ops('xbegin', 'xend', 'clwb').map(({ op, address }) => {
      if (op !== 'clwb') return op === 'xbegin' ? '(' : ')';
      return refs.includes(address) ? 'd' : 'l';
    });
    expect(shape.join('')).toBe('()lll()ddddddddddl');
    const logLines = new Set(
      ops('clwb')
        .slice(0, 3)
        .map(({ address }) => lineOf(address)),
    );
    const logWords = ops('store', 'storeWide').filter(({ address }) => logLines.has(lineOf(address)));
    expect(8 * new Set(logWords.map(({ address }) => address)).size).toBe(176);
  });

  it('a transaction that only reads is one hardware transaction, with no store and no flush', async () => {
    const { counters, ops } = await observeOk({ threads: [[(tx, refs) => tx.read(refs[0], 0)]] });
    expect([counters.htmCommits, ops('store', 'storeWide', 'clwb').length]).toEqual([1, 0]);
  });

  // The first thread is the slower, and after its LOG it waits long for its flushes, outside the hardware.
  const between = (rival) => {
    const body = adding(0, 1);
    const flags = { option: ['drain=fence'], set: ['memctl.flushLatency=5000cycles'] };
    const slowFirst = ({ from }, { topology }) => (from === topology.cores[0] ? 1500 : 0);
    return { body, run: observeOk({ threads: [[body], [rival]] }, flags, { onSend: slowFirst }) };
  };

  it.each([
    ['another word', 1, { runs: 2, htmExplicitAborts: 1, validateCommits: 1, sequences: 1 }],
    ['its own word', 0, { runs: 3, htmExplicitAborts: 2, validateCommits: 0, sequences: 2 }],
  ])('a rival that commits %s between LOG and REDO', async (_, object, expected) => {
    const { body, run } = between(adding(object, 1));
    const { counters, ops } = await run;
    const sequences = ops('xend').length - 1;
    expect({ ...counters, runs: body.runs, sequences }).toMatchObject(expected);
  });

  it.each([
    ['loses the last, however long it idles', undefined, 4],
    ['loses none after a sync', 1, 5],
  ])('a thread that commits five writers %s', async (_, syncEvery, kept) => {
    const idle = (tx) => tx.compute(100_000);
    const script = { threads: [[...new Array(5).fill(adding(0, 1)), idle, idle]] };
    const { values } = await observeOk({ ...script, syncEvery }, { powerLossAfter: 6 });
    expect(values[0]).toBe(kept);
  });

  it('under the lock 150 stores make 3 sequences with one stamp, each followed by one fence', async () => {
    const body = adding(0, 150);
    const { counters, ops } = await observeOk({ threads: [[body]] }, { option: ['retries=0'] });
    expect(
      ops('xend', 'sfence')
        .map(({ op }) => op)
        .join(' '),
    ).toBe('xend sfence xend sfence xend sfence');
    const stores = ops('store', 'storeWide');
    const stamps = stores.filter((_, i) => stores[i - 1]?.op === 'store' && stores[i - 1].words[0] === 9);
    expect(stamps.map(({ words }) => words[0])).toEqual(new Array(3).fill(stamps[0].words[0]));
    expect([body.runs, counters.validateCommits]).toEqual([1, 0]);
  });
});

describe('the fallback', () => {
  it('halves its chunks at each abort, and then needs no hardware', async () => {
    const flags = { option: ['retries=0'], set: ['htm.abortRate=1'] };
    const { counters, probes, values } = await observeOk({ threads: [[adding(0, 5)]] }, flags);
    expect([counters.htmSpuriousAborts, probes['single-store']]).toEqual([6, 5]);
    expect(values.slice(0, 6)).toEqual([1, 1, 1, 1, 1, 0]);
  });

  it('repeats only the chunk that aborted', async () => {
    const flags = { option: ['retries=0', 'chunkStores=8'], set: ['htm.abortRate=0.5'] };
    const { counters, probes, values } = await observeOk({ threads: [[adding(0, 20)]] }, flags);
    expect([probes['later-chunk-aborted'], counters.committedStores]).toEqual([3, 20]);
    expect(values.slice(0, 20)).toEqual(new Array(20).fill(1));
  });
});

describe('the undo log', () => {
  it.each([
    [[0x1000 + 1 + 2, 0x50 + 1], { address: 0x1000, lap: 1, oldWord: bytesOfWords(0x51) }],
    [[0x1000 + 1, 0x50 + 1], { address: 0x1000, lap: 1, oldWord: bytesOfWords(0x50) }],
    [[0x1000 + 2, -2], { address: 0x1000, lap: 0, oldWord: bytesOfWords(-1) }],
    [[0x1000 + 1, 0x50], { lap: undefined }],
    [[0, 0], { lap: undefined }],
  ])('reads the words %j', (words, entry) => {
    expect(new Entry(bytesOfWords(...words))).toMatchObject(entry);
  });

  it('is reused while another thread does nothing, which is then forced', async () => {
    const script = { threads: [new Array(40).fill(adding(0, 3)), []] };
    const { counters, values } = await observeOk(script, { option: ['logSize=512B'] });
    expect(values[0]).toBe(40);
    expect(counters.forcedSequences).toBe(9);
  });

  it('flushes a marker that another thread forced in, with the sequence that follows it on the next line', async () => {
    const idle = (cycles) => (tx) => tx.compute(cycles);
    const threads = [
      [adding(0, 1), idle(40_000), adding(0, 1)],
      [idle(30_000), idle(0), idle(0)],
    ];
    const { ops } = await observeOk({ threads }, { option: ['maxLag=30000cycles'] });
    const [log, redo] = ops('xend').slice(-2);
    const flushes = ops('clwb').filter(({ at }) => at > log.at && at < redo.at);
    const firstLine = lineOf(ops('clwb')[0].address);
    expect(flushes.map(({ address }) => lineOf(address) - firstLine)).toEqual([0, 1]);
  });

  it('is erased up to the end of the longest sequence that can follow a forced marker which never arrived', () => {
    const machine = layOutMachine(describeMachine([]));
    const options = { ...parseFields(OPTIONS, [], 'option'), logSize: 512 };
    const layout = new Layout({
      machine,
      options,
      threads: 1,
      heap: { initialBytes: 64, bytesPerThread: 0 },
    });
    const [ring] = layout.rings;
    const cpu = new ImageCpu(machine);
    const thread = { index: 0, cpu, tally: new Tally(), progress() {} };
    runInPlace(recover(thread, layout));
    const last = 1 + ring.maxSequence;
    runInPlace(ring.close(cpu, last, 1000));
    runInPlace(recover(thread, layout));
    expect([last, runInPlace(ring.read(cpu, last)).isBlank]).toEqual([16, true]);
  });

  it('lets recovery go back no further than maxLag, and reports what is beyond it', async () => {
    const script = { threads: [new Array(60).fill(adding(0, 1, 1000)), [adding(1, 1)]] };
    const lost = async (maxLag) => {
      const { values, recovery } = await observeOk(script, {
        option: [`maxLag=${maxLag}`],
        powerLossAfter: 110,
      });
      return { lost: 50 - values[0], durable: recovery.durable };
    };
    expect(await lost('1ms')).toEqual({ lost: 50, durable: 0 });
    const bounded = await lost('10000cycles');
    expect(bounded.lost).toBeLessThanOrEqual(10);
    expect(bounded.durable).toBeGreaterThan(30);
  });
});

describe('a VALIDATE that pauses after it has read the clock', () => {
  /** By thread: the instruction, which of its uses, and the cycles that pass after it. */
  const PAUSES = [{ clwb: [1, 5000], rdtscp: [3, 20_000] }, {}, { clwb: [1, 40_000] }];

  function pausing(thread) {
    const cpu = Object.create(thread.cpu);
    for (const [op, [nth, cycles]] of Object.entries(PAUSES[thread.index])) {
      let uses = 0;
      cpu[op] = function* (...args) {
        const result = yield* thread.cpu[op](...args);
        if (++uses === nth) yield* thread.cpu.compute(cycles);
        return result;
      };
    }
    return Object.create(thread, { cpu: { value: cpu } });
  }

  /** Leaves out the store by which the first thread takes the last stamp's line early, as Algorithm 3 does. */
  function asPrinted(thread) {
    if (thread.index > 0) return thread;
    const { cpu } = thread;
    let fences = 0;
    const mfence = () => {
      fences++;
      return cpu.mfence();
    };
    const store = (...args) => (fences === 1 ? NOTHING : cpu.store(...args));
    return Object.create(thread, { cpu: { value: Object.assign(Object.create(cpu), { mfence, store }) } });
  }

  async function race(change) {
    const threads = [[adding(0, 1)], [adding(1, 1, 2000), adding(2, 1, 10_000)], [adding(2, 1, 10_000)]];
    const { job, values } = scripted({ objects: 3, threads });
    const install = (setup) => {
      const installation = crafty.install(setup);
      return { ...installation, session: (thread) => installation.session(change(pausing(thread))) };
    };
    const run = await runWith(
      { design: 'crafty', threads: 3 },
      {},
      { ...job, design: { ...crafty, install } },
    );
    return { kinds: run.violations.map(({ kind }) => kind), values };
  }

  it('does not hide a later commit from a third thread', async () => {
    expect(await race((thread) => thread)).toEqual({ kinds: [], values: [1, 1, 2] });
  });

  it('does as printed, where the last stamp goes back and an update is lost', async () => {
    expect((await race(asPrinted)).kinds).toEqual(['isolation']);
  });
});
