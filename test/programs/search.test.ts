import { describe, expect, test } from 'vitest';
import { outcomeOf, PERSISTENCY_PROGRAMS, threadsOf } from '../support/persistency-programs.js';
import { explore } from './explore.js';

/** A search that finds nothing is the long one. */
const CLEAN_SEEDS = process.env.BROWNOUT_PROGRAMS ? undefined : 60;

function refusing(outcome) {
  return function* (cpu, pm) {
    for (const [offset, value] of outcome) if ((yield* cpu.load(pm + offset)) !== value) return;
    throw new Error('the outcome');
  };
}

async function expectFound(program) {
  const [violation] = (await explore(program)).violations;
  expect(violation?.message).toContain('the outcome');
  return violation;
}

async function expectClean(program) {
  expect((await explore(program, CLEAN_SEEDS)).violations).toEqual([]);
}

function* persist(cpu, address) {
  yield* cpu.clwb(address);
  yield* cpu.sfence();
}

test.each(PERSISTENCY_PROGRAMS)('after %s, %s: %s', async (text, outcome, answer) => {
  const program = { threads: threadsOf(text), recover: refusing(outcomeOf(outcome)) };
  await (answer === 'possible' ? expectFound(program) : expectClean(program));
});

describe('the default search finds', () => {
  test('one eviction between two stores among many', async () => {
    function* thread(cpu, pm) {
      for (let i = 1; i <= 30; i++) yield* cpu.store(pm, i);
      yield* cpu.store(pm + 64, 1);
    }
    await expectFound({ threads: [thread], recover: refusing(outcomeOf('x=17 y=1')) });
  });

  test('one interleaving of two threads', async () => {
    const appending = (digit, times) =>
      function* (cpu, pm) {
        for (let i = 0; i < times; i++) yield* cpu.store(pm, 10 * (yield* cpu.load(pm)) + digit);
      };
    await expectFound({ threads: [appending(1, 2), appending(2, 2)], recover: refusing([[0, 1212]]) });
  });

  test('a crash inside recover that needs an eviction there', async () => {
    function* recover(cpu, pm) {
      yield* refusing(outcomeOf('x=1 y=7 z=1'))(cpu, pm);
      if ((yield* cpu.load(pm)) !== 1) return;
      for (let i = 1; i <= 10; i++) yield* cpu.store(pm + 64, i);
      yield* cpu.store(pm + 128, 1);
    }
    const { shrunkTo } = await expectFound({ threads: threadsOf('x=1'), recover });
    expect(shrunkTo.crashes).toBeGreaterThan(1);
  });

  test('a store that tears across two lines', async () => {
    function* thread(cpu, pm) {
      yield* cpu.store(pm + 60, 2 ** 32 + 1);
    }
    await expectFound({ threads: [thread], recover: refusing([[60, 2 ** 32]]) });
  });
});

describe('there is no false alarm for', () => {
  const recover = refusing(outcomeOf('x=0 y=1'));

  test.each([
    [
      'plain loads',
      function* (cpu, flag) {
        while ((yield* cpu.load(flag)) === 0);
      },
    ],
    ['spinUntil', (cpu, flag) => cpu.spinUntil(flag, (value) => value === 1)],
    [
      'cas',
      function* (cpu, flag) {
        while (!(yield* cpu.cas(flag, 1, 2)));
      },
    ],
  ])('a thread that waits with %s', async (_, wait) => {
    function* waiter(cpu, pm) {
      yield* wait(cpu, pm + 128);
      yield* cpu.store(pm + 64, 1);
    }
    await expectClean({ threads: [...threadsOf('x=1; clwb x; sfence; z=1'), waiter], recover });
  });

  test('a hardware transaction with a fallback', async () => {
    function* thread(cpu, pm) {
      if (!(yield* cpu.htm(() => cpu.store(pm, 1)))) {
        expect(cpu.lastAbort.cause).toMatch(/conflict|capacity|spurious/);
        yield* cpu.store(pm, 1);
      }
      yield* persist(cpu, pm);
      yield* cpu.store(pm + 64, 1);
    }
    await expectClean({ threads: [thread, thread], recover });
  });

  test('unaligned bytes, whose lines are both flushed', async () => {
    function* thread(cpu, pm) {
      yield* cpu.storeBytes(pm + 189, new Uint8Array(16).fill(1));
      yield* cpu.clwb(pm + 189);
      yield* persist(cpu, pm + 204);
      yield* cpu.store(pm, 1);
    }
    function* recover(cpu, pm) {
      if ((yield* cpu.load(pm)) === 1) expect(yield* cpu.loadBytes(pm + 189, 16)).not.toContain(0);
    }
    await expectClean({ threads: [thread], recover });
  });

  test('a recover with far more crash states than can be tried', async () => {
    function* recover(cpu, pm) {
      for (let line = 1; line <= 24; line++) yield* cpu.store(pm + 64 * line, 1);
    }
    const { verdict, coverage } = await explore({ threads: threadsOf('x=1'), recover }, 1);
    expect([verdict, coverage.deepest]).toEqual(['ok', 3]);
  });
});
