import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lineOf } from '../../machine/bytes.js';
import { HtmAbort } from '../../machine/htm-abort.js';
import { Kind } from '../../machine/message.js';
import { Random } from '../../machine/random.js';
import { sumCounts } from '../../machine/tally.js';
import { L1_PROTOCOL } from '../../services/core/l1-protocol.js';
import { meddlingUnits } from '../support/meddling-units.js';
import { Rig } from '../support/rig.js';

const small = (max) => fc.integer({ min: 1, max });
const shapes = fc.record({
  cores: fc.integer({ min: 2, max: 5 }),
  sockets: small(2),
  slices: small(3),
  controllers: small(3),
  banks: small(3),
  domain: fc.constantFrom('adr', 'adr', 'media', 'eadr'),
  extension: fc.constantFrom('htm.suspend', 'htm.flushes', 'htm.overflow'),
  l1: fc.tuple(small(2), small(3)),
  llc: fc.tuple(small(2), small(3)),
  'core.storeBuffer': small(6),
  'core.misses': small(4),
  'core.flushes': small(3),
  'core.combiningBuffers': small(2),
  'llc.writeBacks': small(3),
  'memctl.queue': small(3),
});

function settingsOf({ l1: [l1Sets, l1Ways], llc: [llcSets, llcWays], extension, ...rest }) {
  return {
    ...rest,
    [extension]: extension !== 'htm.overflow' || rest.domain !== 'eadr',
    'l1.ways': l1Ways,
    'l1.size': 64 * l1Sets * l1Ways,
    'llc.ways': llcWays,
    'llc.size': 64 * llcSets * llcWays * rest.slices,
  };
}

// A line: a word for each core, a counter for atomics, and a counter that transactions keep equal in all lines.
const ATOMIC = 48;
const TWIN = 56;

/**
 * Random operations of every kind. Only a word's own core stores to it, and always a larger value, so that core
 * knows what it must read, and no other may see the word go back. A fenced value is a floor for all who start later.
 */
function randomProgram(core, { cores, extension, lines, random, floors, totals }) {
  return function* (cpu, pm) {
    const seen = new Map();
    const own = new Map();
    let next = 1;
    const anyLine = () => pm + 64 * random.below(lines);
    const fenced = () => {
      for (const [address, value] of own) floors.set(address, value);
    };
    function* read(address) {
      const floor = Math.max(floors.get(address) ?? 0, seen.get(address) ?? 0);
      const value = yield* cpu.load(address);
      if (address % 64 === 8 * core ? value !== (own.get(address) ?? 0) : value < floor)
        throw new Error(`core ${core} read a stale ${value}`);
      seen.set(address, value);
    }
    function* write(instruction) {
      const address = anyLine() + 8 * core;
      own.set(address, next);
      yield* cpu[instruction](address, next++);
    }
    // Beyond the shared lines, each core has one that it overwrites whole.
    const wholeLineOf = (owner) => pm + 64 * (lines + owner) + 8 * owner;
    function* overwrite() {
      own.set(wholeLineOf(core), next);
      yield* cpu.extension(wholeLineOf(core), next++);
    }
    function* transaction() {
      const others = [anyLine(), anyLine(), anyLine()];
      const writes = random.below(2) === 0;
      const committed = yield* cpu.htm(function* () {
        const first = yield* cpu.load(pm + TWIN);
        for (const line of others) yield* cpu.load(line);
        if ((yield* cpu.load(pm + 64 + TWIN)) !== first) throw new Error('a transaction saw half of another');
        if (writes) for (const line of [pm, pm + 64]) yield* cpu.store(line + TWIN, first + 1);
        if (random.below(2) === 0) yield* useExtension(writes ? first + 1 : first);
      });
      if (committed && writes) totals.twins++;
    }
    function* useExtension(twin) {
      if (extension === 'htm.suspend') {
        yield* cpu.xsuspend();
        yield* write('store');
        yield* cpu.xresume();
      } else if (extension === 'htm.overflow') {
        for (let i = 0; i < 3; i++) yield* cpu.load(anyLine());
        if (random.below(2) === 0) yield* cpu.store(pm + TWIN, twin);
        if ((yield* cpu.load(pm + 64 + TWIN)) !== twin) throw new Error('a transaction lost its store');
      }
    }
    // Its word is on a line that nobody checks, since an abort would not take a tflush back.
    function* persistingTransaction() {
      try {
        yield* cpu.xbegin();
        const first = yield* cpu.load(pm + TWIN);
        for (const line of [pm, pm + 64]) yield* cpu.store(line + TWIN, first + 1);
        yield* cpu.xendPersist(pm + 64 * (lines + cores), core);
        totals.twins++;
      } catch (error) {
        if (!(error instanceof HtmAbort)) throw error;
      }
    }
    const operations = [
      ...Array(5).fill(() => read(anyLine() + 8 * random.below(cores))),
      ...['store', 'store', 'store', 'store', 'storeNt'].map((instruction) => () => write(instruction)),
      ...['clwb', 'clflushopt', 'clflush', 'prefetch', 'sfence'].map(
        (instruction) => () => cpu[instruction](anyLine()),
      ),
      () => cpu[random.below(4) === 0 ? 'wbinvd' : 'pcommit'](),
      function* () {
        yield* cpu.fetchAdd(anyLine() + ATOMIC, 1);
        totals.atomics++;
        fenced();
      },
      transaction,
      transaction,
      ...(extension === 'htm.flushes' ? [persistingTransaction, () => cpu.tflush(anyLine())] : []),
      overwrite,
      () => read(wholeLineOf(random.below(cores))),
    ];
    for (let i = 0; i < 120; i++) yield* operations[random.below(operations.length)]();
    yield* cpu.mfence();
    fenced();
  };
}

function checkOneWriterOrManyReaders(cores, line) {
  const { E, M, T } = L1_PROTOCOL.State;
  const states = cores.flatMap(({ l1 }) => (l1.slotOf(line) < 0 ? [] : [l1.array.states[l1.slotOf(line)]]));
  if (states.length > 1 && states.some((state) => [E, M, T].includes(state)))
    throw new Error('a writer shares its line');
}

it('random programs on random machines stay coherent and finish, and take every transition of both tables', () => {
  const taken = [];
  const property = fc.property(shapes, fc.integer({ min: 2, max: 8 }), fc.nat(), (shape, lines, seed) => {
    const shared = {
      cores: shape.cores,
      extension: shape.extension,
      lines,
      random: new Random(seed, 'test'),
      floors: new Map(),
      totals: { atomics: 0, twins: 0 },
    };
    const afterTurn = ({ line }, { actors }) =>
      line !== 0 && checkOneWriterOrManyReaders(actors.slice(0, shape.cores), line);
    const rig = new Rig(settingsOf(shape), {
      seed,
      taps: { afterTurn },
      units: meddlingUnits(shared.random),
    });
    rig.run(...Array.from({ length: shape.cores }, (_, core) => randomProgram(core, shared)));

    expect(rig.read(...shared.floors.keys())).toEqual([...shared.floors.values()]);
    const counters = rig.read(...Array.from({ length: lines }, (_, line) => rig.pm + 64 * line + ATOMIC));
    expect(counters.reduce((sum, count) => sum + count)).toBe(shared.totals.atomics);
    expect(rig.read(rig.pm + TWIN, rig.pm + 64 + TWIN)).toEqual([shared.totals.twins, shared.totals.twins]);
    for (const actor of rig.simulation.actors)
      taken.push((actor.l1 ?? actor.directory)?.transitions.taken() ?? {});
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.COHERENCE_RUNS ?? 300) });
  expect(Object.entries(sumCounts(taken)).filter(([, count]) => count === 0)).toEqual([]);
}, 600_000);

it('a pair of state and event that is not in the table is a fault that says where', () => {
  const rig = new Rig();
  const strayGrant = { kind: Kind.DATA_SHARED, line: lineOf(rig.pm), data: new Uint8Array(64) };
  expect(() => rig.simulation.actors[2].receive(strayGrant)).toThrow(
    /^core-2 in cycle 0: the line at 0x100000 has no transition for DataShared in state I$/,
  );
});
