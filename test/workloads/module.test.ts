import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { brownout, brownoutJson } from '../support/cli.js';
import { scratchFile } from '../support/files.js';
import { runWith } from '../support/runs.js';

const EXAMPLE = 'examples/workloads/warehouse.js';

function edited(old, replacement, name = 'workload.js') {
  const source = readFileSync(EXAMPLE, 'utf8');
  expect(source).toContain(old);
  return scratchFile(name, source.replace(old, replacement));
}

const runOf = async (workload, flags) => runWith({ design: 'undo', workload, transactions: 40, ...flags });

it('the example has one digest on designs of each kind, and takes its properties', async () => {
  const digestOn = async (design, property) =>
    (await runOf(EXAMPLE, { design, property, threads: 1 })).digest;
  const digest = await digestOn('undo');
  expect([await digestOn('lad'), await digestOn('spht-fl')]).toEqual([digest, digest]);
  expect(await digestOn('undo', ['shelves=5'])).not.toBe(digest);
  await expect(digestOn('undo', ['shelfs=5'])).rejects.toThrow(/"shelfs".*"shelves"/);
});

it('it can be crashed and compared, on several threads of the host', { tags: 'long' }, async () => {
  const crash = await brownoutJson(
    `crash --design lad --workload ${EXAMPLE} -p shelves=3 --seeds 2 --jobs 2`,
  );
  expect(crash.json).toMatchObject({ verdict: 'ok', seeds: 2 });
  const comparison = await brownoutJson(`compare --designs undo,lad --workload ${EXAMPLE} --transactions 20`);
  expect(comparison.json).toMatchObject([{ workload: EXAMPLE, verdict: 'ok' }, { verdict: 'ok' }]);
});

it('its run can be recorded and replayed', async () => {
  const file = scratchFile('run.rec');
  const run = await brownoutJson(
    `run --workload ${EXAMPLE} --transactions 20 --power-loss-after 9 --record ${file}`,
  );
  expect((await brownoutJson(`replay ${file}`)).json).toMatchObject({
    verdict: 'ok',
    digest: run.json.digest,
  });
});

it.each([
  ['loses goods', 'goods - amount', 'goods - 2 * amount', 'invariant'],
  [
    'has a check that returns false',
    'let total = 0;',
    'let total = 0; if (total === 0) return false;',
    'invariant',
  ],
  ['takes no locks', "yield* tx.lock(shelf, 'exclusive');", '', 'isolation'],
])('one that %s is a violation', async (_what, old, replacement, kind) => {
  const { violations } = await runOf(edited(old, replacement), { property: ['shelves=2'] });
  expect(violations[0].kind).toBe(kind);
});

it.each([
  ['yield* tx.write(source', 'tx.write(source', /workload\.js:22.*yield\*/],
  ['tx.read(source, 0)', 'tx.read(source)', /workload\.js:20.*argument 2 of tx\.read/],
  ['tx.read(source, 0)', 'tx.load(source, 0)', /workload\.js:20.*method of tx "load"/],
  ['*check(', '*chek(', /"chek".*"check"/],
  ['*load(tx, { properties }) {', 'load: 3, *contents(tx) {', /load: it must be a function/],
  ['return table;', '', /load must return the root/],
  ['body: (tx)', 'run: (tx)', /an object with a body/],
  ['const WORD = 8;', 'const WORD = ;', /workload\.js:6/],
])('with %j as %j it is wrong input, and no verdict', async (old, replacement, message) => {
  const { status, stderr } = await brownout(
    `run --design undo --transactions 8 --workload ${edited(old, replacement)}`,
  );
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(message) });
  expect(stderr).not.toMatch(/\n\s+at /);
});

it('it may be TypeScript', async () => {
  expect((await runOf(edited('const WORD = 8', 'const WORD: number = 8', 'workload.ts'))).verdict).toBe('ok');
});
