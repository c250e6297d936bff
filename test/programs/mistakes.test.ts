import { describe, expect, test } from 'vitest';
import { loadProgram } from '../../services/coordinator/programs/user-program.js';
import { exploreSource } from './explore.js';

/** The thread's body is line 4, and that of recover line 7. */
function source(thread, recover = '') {
  return `function* persist(cpu, address) { yield* cpu.clwb(address); yield* cpu.sfence(); }
export default {
  threads: [function* (cpu, pm) {
    ${thread}
  }],
  *recover(cpu, pm) {
    ${recover}
  },
  *read(cpu, address) { return yield* cpu.load(address); },
};`;
}

/** What the user is told, whether as a violation or as a refusal. */
function complaintAbout(text, name = undefined) {
  return exploreSource(text, 3, name).then(
    ({ verdict, violations }) => violations[0]?.message ?? verdict,
    (error) => (error.name === 'InputError' ? error.message : Promise.reject(error)),
  );
}

describe('a mistake is named at its line', () => {
  test.each([
    ['throw new Error("boom");', /boom/],
    ['yield* cpu.load(pm); throw "text";', /text/],
    ['yield* cpu.store(2 ** 50, 1);', /memory|address/],
    ['yield* cpu.load(undefined);', /memory|address/],
    ['yield* cpu.store(pm, 1.5);', /1\.5/],
    ['cpu.store(pm, 1);', /store was called without `yield\*`/],
    ['const bytes = cpu.loadBytes(pm, 8); bytes[0];', /loadBytes was called without `yield\*`/],
    ['yield* cpu.store(pm, cpu.load(pm));', /load was called without `yield\*`/],
    ['persist(cpu, pm);', /persist was called without `yield\*`/],
    ['return persist(cpu, pm);', /persist was called without `yield\*`/],
    ['[pm].forEach((address) => persist(cpu, address));', /persist was called without `yield\*`/],
    ['const value = this.read(cpu, pm); if (value === 1) return;', /read was called without `yield\*`/],
    ['yield* cpu.htm(() => { cpu.store(pm, 1); });', /store was called without `yield\*`/],
    ['yield cpu.store(pm, 1);', /store was called without `yield\*`/],
    ['yield* cpu.sfence(); yield;', /`yield` stands where `yield\*` is needed/],
    ['yield* cpu.sfense();', /unknown instruction "sfense"; did you mean "sfence"/],
    ['for (;;) {}', /never ends/],
    ['yield* cpu.spinUntil(pm, (value) => value === 1);', /never ends/],
    ['while ((yield* cpu.load(pm)) === 0);', /never ends/],
    ['for (let i = 0; ; i++) yield* cpu.store(pm, i);', /never ends/],
    ['const = 1;', /cannot be loaded.*Unexpected token/],
  ])('%s', async (body, problem) => {
    const complaint = await complaintAbout(source(body));
    expect(complaint).toMatch(problem);
    expect(complaint).toMatch(/program\.js:4\b/);
  });

  test('in recover, where it would hide a check', async () => {
    const text = source('', 'if (this.read(cpu, pm) === 1) throw new Error("never reached");');
    expect(await complaintAbout(text)).toMatch(/program\.js:7: read was called without/);
  });

  test('in TypeScript, below types that compile to nothing', async () => {
    const text = `interface A {\n  a: number;\n}\nenum B { b }\n${source('const a: A = { a: B.b }; throw new Error("boom");')}`;
    expect(await complaintAbout(text, 'program.ts')).toMatch(/program\.ts:8: boom/);
  });
});

test.each([
  ['export default 3;', /expected "export default/],
  ['export default { threads: [function* () {}] };', /no "recover"/],
  ['export default { thread: [], *recover() {} };', /did you mean "threads"/],
  ['export default { threads: [], *recover() {} };', /list of 1 to 64/],
  ['export default { threads: [() => {}], *recover() {} };', /threads\[0\] must be a generator/],
  ['export default { threads: [function* () {}], recover() {} };', /recover must be a generator/],
  ['export default { threads: [function* () {}], async *recover() {} };', /recover must be a generator/],
  ['export default { threads: [function* () {}], *recover() {}, *setUp() {} };', /did you mean "setup"/],
  [
    'export default { threads: [function* () {}], *recover() {}, *setup() { null.a; } };',
    /setup failed.*js:1/,
  ],
])('the shape of %s is refused', async (text, problem) => {
  expect(await complaintAbout(text)).toMatch(problem);
});

test('a missing file is refused', async () => {
  await expect(loadProgram('no-such-program.js')).rejects.toThrow(/no-such-program\.js/);
});

test.each([
  'const later = persist(cpu, pm); yield* later;',
  'const maybe = pm > 0 ? persist(cpu, pm) : undefined; if (maybe) yield* maybe;',
  'for (const step of [pm].map((address) => persist(cpu, address))) yield* step;',
  '{ const persist = () => {}; persist(); }',
  'const other = { persist() {} }; other.persist(); other?.persist();',
  '/; persist(cpu)/.test("; persist(cpu)");',
  'yield* cpu.htm((inner) => this.read(inner, pm));',
  'rows: for (let i = 0; i < 2; i++) for (const j of [1]) if (j) continue rows;',
  'class A { constructor() { this.a = 1; } } class B extends A { constructor() { super(); } } new B();',
  'if (String(cpu) !== "[object Object]") throw new Error("cannot be shown");',
])('%s is no mistake', async (body) => {
  expect(await complaintAbout(source(body))).toBe('ok');
});

describe('advice', () => {
  const adviceOn = async (body) => (await exploreSource(source(body), 1)).advice;

  test('names a flush of a clean line', async () => {
    const body = 'yield* cpu.store(pm, 1); yield* persist(cpu, pm); yield* cpu.clflush(pm);';
    expect(await adviceOn(body)).toEqual(['program.js:4: clflush flushes a clean line']);
  });

  test('names a fence with nothing to wait for', async () => {
    const body = 'yield* cpu.store(pm, 1); yield* cpu.sfence();';
    expect(await adviceOn(body)).toEqual(['program.js:4: sfence is a fence with nothing to wait for']);
  });
});
