import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { brownoutJson } from '../support/cli.js';
import { scratchFile } from '../support/files.js';

test.each(['flag.js', 'undo-log.js', 'queue.ts'])('%s is ok, and gets no advice', async (name) => {
  const { status, json } = await brownoutJson(`check examples/programs/${name} --seeds 50`);
  expect([status, json.verdict, json.advice]).toEqual([0, 'ok', []]);
});

test.each([
  ['flag-unfenced.js', /a flag without its data/, 1],
  ['undo-log-retired-early.js', /the accounts hold/, 2],
  ['queue-unflushed-node.js', /without its value/, 1],
])('%s is caught', async (name, message, crashes) => {
  const { status, json } = await brownoutJson(`check examples/programs/${name}`);
  expect(status).toBe(1);
  expect(json.violations[0].message).toMatch(message);
  expect(json.violations[0].shrunkTo.crashes).toBe(crashes);
});

test('the replay command works as pasted, and what the program prints stays out of the JSON', async () => {
  const example = readFileSync('examples/programs/flag-unfenced.js', 'utf8');
  const file = scratchFile(`it's a "$flag" (é) #1?; %20 *.js`, `${example}\nconsole.log('noise');`);
  const [{ replay, message }] = (await brownoutJson(['check', file])).json.violations;
  expect(message).toContain(`${file}:16:`);
  const script = `brownout() { "$0" "$BIN" "$@"; }; ${replay.replace(/^npx /, '')} --json`;
  const env = { ...process.env, BIN: resolve('dist/services/coordinator/main.js') };
  const { status, stdout } = spawnSync('sh', ['-c', script, process.execPath], { env, encoding: 'utf8' });
  expect([status, JSON.parse(stdout).violations[0].message]).toEqual([1, message]);
});
