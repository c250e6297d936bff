import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { brownout, brownoutJson } from '../support/cli.js';
import { describeWithOutsideData, OUTSIDE_DATA, scratchFile } from '../support/files.js';

const MAIN_JOB = 'run --threads 4 --workload examples/ycsb/update-heavy.properties --power-loss-after 300';
const number = expect.any(Number);

describe('run', () => {
  it('prints the fields that scripts rely on', async () => {
    const { status, json, stderr } = await brownoutJson(`${MAIN_JOB} --design lad`);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(json).toMatchObject({
      design: 'lad',
      workload: 'examples/ycsb/update-heavy.properties',
      fabric: 'local',
      seed: 1,
      verdict: 'ok',
      committed: 300,
      aborted: number,
      cycles: number,
      wallSeconds: number,
      digest: expect.stringMatching(/^[0-9a-f]+$/),
      counters: {
        loads: number,
        stores: number,
        flushes: 0,
        fences: 0,
        messages: number,
        nvmReadBytes: number,
        nvmWriteBytes: number,
      },
      recovery: { cycles: number, durable: 300, recovered: number },
      violations: [],
    });
  });

  it('tells a person what happened, without colour in a pipe', async () => {
    const { status, stdout } = await brownout(`${MAIN_JOB} --design volatile`, {
      env: { ...process.env, CI: 'true' },
    });
    expect(status).toBe(1);
    expect(stdout.match(/^[A-Z][a-z]+/gm)).toEqual([
      'Machine',
      'Work',
      'Throughput',
      'Latency',
      'Cost',
      'Power',
      'Recovery',
      'Verdict',
      'Repeat',
    ]);
    expect(stdout).toMatch(/durability \d+ transactions that had to survive were lost.*t0#\d+/s);
    expect(stdout).not.toMatch(/NaN|undefined|\[\d+m/);
  });

  it('gives a command that repeats a violation, whatever the file is called', async () => {
    const path = scratchFile(`it's a "$file".properties`);
    copyFileSync('examples/ycsb/update-heavy.properties', path);
    const { json } = await brownoutJson([
      'run',
      '--design',
      'volatile',
      '--workload',
      path,
      '--power-loss-after',
      '20',
    ]);
    const script = `brownout() { "${process.execPath}" dist/services/coordinator/main.js "$@"; }; ${json.violations[0].replay} --json || true`;
    expect(JSON.parse(execFileSync('sh', ['-c', script], { encoding: 'utf8' })).violations).toEqual(
      json.violations,
    );
  });

  it('leaves loading and checking out of its counters', async () => {
    const { json } = await brownoutJson('run --design undo --workload ycsb --transactions 0');
    expect(json.counters).toMatchObject({ loads: 4, stores: 0, fences: 0, nvmWriteBytes: 0 }); // each thread loads the root
  });

  it.each([0, 50])('can cut the power after %i of 50 commits', async (commits) => {
    const { json } = await brownoutJson(`run --transactions 50 --power-loss-after ${commits}`);
    expect(json).toMatchObject({ verdict: 'ok', recovery: { durable: commits, recovered: commits } });
  });
});

describeWithOutsideData("YCSB's own workloads", () => {
  it.each([...'abcdef'])('workload%s survives a power loss', async (letter) => {
    const args = ['run', '--workload', `${OUTSIDE_DATA}/ycsb/workload${letter}`, '--power-loss-after', '100'];
    expect(await brownoutJson(args)).toMatchObject({ status: 0, stderr: '', json: { committed: 100 } });
  });
});

describe('the listings', () => {
  it('designs', async () => {
    const { json } = await brownoutJson('designs');
    expect(json.find(({ id }) => id === 'volatile')).toMatchObject({
      sheet: null,
      durability: 'none',
      mutants: [],
      probes: [],
    });
    expect(json.find(({ id }) => id === 'lad')).toMatchObject({
      sheet: 'lad',
      isolation: 'locks',
      durability: 'immediate',
      mutants: expect.arrayContaining(['lad-undo-oldest-first']),
      probes: expect.arrayContaining(['spill']),
    });
  });

  it.each([
    ['designs', 'redo'],
    ['workloads', 'memtest'],
    ['machines', 'tiny'],
  ])('%s has %s, for scripts and for people', async (command, id) => {
    expect((await brownoutJson(command)).json).toContainEqual(expect.objectContaining({ id }));
    expect((await brownout(command)).stdout).toMatch(new RegExp(`^${id}  `, 'm'));
  });
});

it('--help has examples', async () => {
  expect(await brownout('--help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('brownout run --design lad'),
  });
});

it.each([
  ['rum', 'Did you mean run?'],
  ['run --desing lad', 'Did you mean --design?'],
  ['run --design lda', 'unknown design "lda"; did you mean "lad"?'],
  ['run --design undo --option logSize=1KiB -p writes=60', 'does not fit its log of 1KiB'],
  ['run --set l1.ways=3 --json', 'not a whole number of sets'],
])('"%s" exits 2 with one message', async (words, message) => {
  const { status, stdout, stderr } = await brownout(words);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});
