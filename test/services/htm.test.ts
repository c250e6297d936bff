import { describe, expect, it } from 'vitest';
import { load, outcome, store, touching } from '../support/htm.js';
import { Rig, TINY } from '../support/rig.js';
import { runWith } from '../support/runs.js';

describe('conflicts with plain accesses', () => {
  it.each([
    ['a read and a read', load, load, 'committed'],
    ['a read and a write', load, store, 'conflict'],
    ['a write and a read', store, load, 'conflict'],
    ['a write and a write to another word of the line', store, (cpu, pm) => cpu.store(pm + 8, 1), 'conflict'],
    ['a write and a write to another line', store, (cpu, pm) => cpu.store(pm + 64, 1), 'committed'],
    ['a write and a flush', store, (cpu, pm) => cpu.clwb(pm), 'conflict'],
    ['a failed swap and a write', (cpu, pm) => cpu.cas(pm, 5, 6), store, 'conflict'],
  ])('%s', (_name, body, other, expected) => {
    expect(outcome(body, { other }).result).toBe(expected);
  });

  it('the reader sees, and the abort leaves, what the line held before, even if that was dirty', () => {
    let seen;
    function* other(cpu, pm) {
      seen = yield* cpu.load(pm);
    }
    const { rig } = outcome(store, { other, before: (cpu, pm) => cpu.store(pm, 3) });
    expect([seen, ...rig.read(rig.pm)]).toEqual([3, 3]);
  });

  it.each([
    ['clean', undefined],
    ['dirty', store],
  ])('are found on a %s line that was read and has left the L1', (_name, before) => {
    function* readThenWrite(cpu, pm) {
      yield* cpu.load(pm);
      yield* cpu.store(pm, 1);
    }
    const options = { settings: { 'l1.size': '128B', 'l1.ways': 1 }, before };
    expect(outcome(touching('load', 8), { ...options, other: load }).result).toBe('committed');
    expect(outcome(touching('load', 8), { ...options, other: readThenWrite }).result).toBe('conflict');
  });
});

describe('capacity', () => {
  it.each([
    ['512 lines written fill the L1', touching('store', 512), {}, 'committed'],
    ['513 do not fit', touching('store', 513), { 'nvm.readLatency': '1ns' }, 'capacity'],
    ['8 lines of one set fit', touching('store', 8, 4096), {}, 'committed'],
    ['9 do not', touching('store', 9, 4096), {}, 'capacity'],
    ['reads may outgrow the L1', touching('load', 100), { 'l1.size': '512B' }, 'committed'],
    ['up to the read capacity', touching('load', 16), { 'htm.readCapacity': '1KiB' }, 'committed'],
    ['and no further', touching('load', 17), { 'htm.readCapacity': '1KiB' }, 'capacity'],
    ['nor past the shared cache', touching('load', 17), { 'llc.size': '1KiB' }, 'capacity'],
  ])('%s', (_name, body, settings, expected) => {
    expect(outcome(body, { settings }).result).toBe(expected);
  });
});

it.each(['clwb', 'clflushopt', 'clflush', 'storeNt', 'pcommit', 'wbinvd'])(
  '%s aborts a transaction',
  (instruction) => {
    expect(outcome((cpu, pm) => cpu[instruction](pm, 1)).result).toBe('instruction');
  },
);

it('xabort takes back all stores, those of outer transactions too, and passes its code on', () => {
  const seen = new Rig().result(function* (cpu, pm) {
    yield* cpu.xabort(1);
    const committed = yield* cpu.htm(function* () {
      yield* cpu.store(pm, 1);
      yield* cpu.fetchAdd(pm + 64, 1);
      yield* cpu.htm(() => cpu.store(pm + 128, 1));
      yield* cpu.htm(() => cpu.xabort(42));
    });
    return [
      committed,
      { ...cpu.lastAbort },
      yield* cpu.load(pm),
      yield* cpu.load(pm + 64),
      yield* cpu.load(pm + 128),
    ];
  });
  expect(seen).toEqual([false, { cause: 'explicit', code: 42 }, 0, 0, 0]);
});

it('xend waits for the flushes from before xbegin', () => {
  const rig = new Rig({}, { taps: { onSend: ({ requester }) => (requester === 0 ? 50_000 : 0) } });
  const committedAt = rig.result(function* (cpu, pm) {
    yield* cpu.clwb(pm);
    yield* cpu.htm(() => cpu.compute(1));
    return yield* cpu.rdtscp();
  });
  expect(committedAt).toBeGreaterThan(50_000);
});

it.each(['media', 'adr', 'eadr'])(
  'no speculative byte is ever in a message, or in a region of the %s domain',
  (domain) => {
    const SECRET = 0x5e5e5e5e5e5e;
    const leaks = [];
    let reachedTheEnd = 0;
    const check = (bytes) => bytes && Buffer.from(bytes).includes(Buffer.alloc(6, 0x5e)) && leaks.push(bytes);
    function* thread(cpu, pm) {
      for (let i = 0; i < 20; i++) {
        yield* cpu.store(pm + 64 * (i % 5), i);
        yield* cpu.htm(function* () {
          for (let line = 0; line <= i % 7; line++) yield* cpu.store(pm + 64 * line + 8, SECRET);
          yield* cpu.mfence();
          yield* cpu.xabort(1);
        });
      }
    }
    for (let seed = 1; seed <= 20; seed++) {
      const rig = new Rig({ ...TINY, domain }, { seed, taps: { onSend: ({ data }) => void check(data) } });
      for (const regions of rig.simulation.image) regions.listener = (_name, _offset, bytes) => check(bytes);
      reachedTheEnd += rig.run(thread, thread, thread).counters.htmExplicitAborts;
    }
    expect(reachedTheEnd).toBeGreaterThan(100);
    expect(leaks).toEqual([]);
  },
);

describe('the htm design', () => {
  const FLAGS = { design: 'htm', transactions: 200, property: ['accounts=16'] };

  it('commits most transactions in hardware', async () => {
    const { violations, counters, aborted } = await runWith({ ...FLAGS, property: ['accounts=256'] });
    expect(violations).toEqual([]);
    expect(counters.htmCommits).toBeGreaterThan(190);
    expect(counters.htmConflictAborts).toBe(aborted);
  });

  it.each([
    ['every xbegin aborts', { set: ['htm.abortRate=1'] }],
    ['no transaction fits', { machine: 'tiny', property: ['accounts=16', 'writes=8'] }],
  ])('finishes under its lock when %s', async (_name, flags) => {
    const result = await runWith({ ...FLAGS, ...flags });
    expect(result).toMatchObject({
      violations: [],
      committed: 200,
      aborted: 2000,
      probes: { fallback: 200 },
    });
  });
});
