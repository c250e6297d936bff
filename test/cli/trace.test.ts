import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { FORMATS } from '../../workloads/trace/formats.js';
import { brownout, brownoutJson, start } from '../support/cli.js';
import { scratchDirectory, scratchFile } from '../support/files.js';

const COPY = 'examples/traces/copy.dramsim3.trace';

test.each([
  [COPY, 'DRAMsim3', '8 reads and 8 writes'],
  ['examples/traces/list-walk.vans.trace', 'VANS', '6 reads and 6 writes'],
  ['examples/traces/stencil.ramulator-cpu.trace', 'Ramulator CPU', '8 reads and 4 writes'],
])('%s is summarized', async (file, format, counts) => {
  const { status, stdout } = await brownout(['trace', file]);
  expect(status).toBe(0);
  expect(stdout).toContain(`in ${format} format`);
  expect(stdout).toContain(counts);
});

test('gzip on standard input gives the same run as the file', async () => {
  const { json } = await brownoutJson(['trace', COPY]);
  const { child, ended } = start('trace - --json', { stdio: 'pipe' });
  child.stdin.end(gzipSync(readFileSync(COPY)));
  const { cycles, digest, counters } = JSON.parse((await ended).stdout);
  expect(json).toMatchObject({ design: 'volatile', workload: COPY, verdict: 'ok', cycles, digest, counters });
});

test('the flags choose the machine, the seed and the format', async () => {
  const flags =
    '--machine examples/machines/two-sockets.yaml --set nvm.readLatency=5us --seed 7 --format vans';
  const { json } = await brownoutJson(['trace', scratchFile('t', '4096 R'), ...flags.split(' ')]);
  expect(json).toMatchObject({ seed: 7, format: 'VANS', machine: { sockets: 2 } });
  expect(json.cycles).toBeGreaterThan(5000 * json.machine.clock);
});

test('the help names every format', async () => {
  const { stdout } = await brownout('trace --help');
  for (const { id } of FORMATS) expect(stdout).toContain(id);
});

test.each([
  ['a late bad line', () => [scratchFile('t', `${'0x40 W\n'.repeat(999)}0x40 X`)], 't:1000: unknown request'],
  ['an empty file', () => [scratchFile('t', '')], 't: the trace is empty'],
  ['a binary file', () => [scratchFile('t', Buffer.from([127, 69, 76, 70, 0, 0]))], 'neither text nor gzip'],
  ['a directory', () => [scratchDirectory()], 'it is a directory'],
  ['a missing file', () => [`${COPY}s`], `no such file; did you mean "${COPY}"?`],
  ['an unknown format', () => [COPY, '--format', 'dramsim'], 'did you mean "dramsim3"?'],
])('%s gets one message and status 2', async (_, args, message) => {
  const { status, stdout, stderr } = await brownout(['trace', ...args(), '--json']);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toContain(message);
  expect(stderr.trim().split('\n')).toHaveLength(1);
});
