import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../machine/errors.js';
import { Progress } from '../../services/coordinator/output/progress.js';
import { scratchFile } from '../support/files.js';
import { experimentOf } from '../support/runs.js';

const machineOf = (flags) => experimentOf(flags).experiment.description;

it.each([
  [{ workload: 'bnak' }, 'unknown workload "bnak"; did you mean "bank"?'],
  [
    { workload: 'examples/ycsb/read-onl.properties' },
    'no such file; did you mean "examples/ycsb/read-only.properties"?',
  ],
  [{ workload: 'examples/ycsb' }, 'it is a directory'],
  [{ workload: 'LICENSE' }, 'sets no YCSB property'],
  [{ machine: 'tyni' }, 'unknown machine "tyni"; did you mean "tiny"?'],
  [{ design: 'undo', mutant: 'no-pcomit' }, 'did you mean "no-pcommit"?'],
  [{ design: 'undo', option: ['logsise=1MiB'] }, 'unknown option of undo "logsise"; did you mean "logSize"?'],
  [{ design: 'volatile', option: ['a=1'] }, 'there are none'],
  [{ design: 'lad', set: ['domain=media'] }, 'lad needs domain adr, not media'],
  [{ property: ['acounts=3'] }, '-p: unknown property "acounts"; did you mean "accounts"?'],
  [{ property: ['accounts=3', 'writes=4'] }, 'add -p accounts=4'],
  [{ set: ['cores'] }, '--set: expected key=value, not "cores"'],
  [{ set: ['cores=2'], threads: 3 }, '3 threads need as many cores, and --set gives 2; use --set cores=3'],
  [{ threads: '0' }, '--threads: must be at least 1'],
  [{ seed: 'one' }, '--seed: expected a number, not "one"'],
  [{ transactions: 10, powerLossAfter: 11 }, 'the run has only 10 transactions'],
  [{ workload: 'memtest', powerLossAfter: 1 }, 'has no transactions'],
])('refuses %j', (flags, message) => {
  expect(() => experimentOf(flags)).toThrow(InputError);
  expect(() => experimentOf(flags)).toThrow(message);
});

it('grows the machine to fit the threads, and the threads shrink to fit set cores', () => {
  expect(machineOf({ threads: 9 }).cores).toBe(9);
  expect(machineOf({ threads: 1 }).cores).toBe(4);
  expect(experimentOf({ set: ['cores=2'] }).experiment.job.threads).toBe(2);
});

describe('machine files', () => {
  const YAML = '# größer\nversion: 1\npreset: tiny\ncores: 6\nl1:\n  size: 1KiB\nnvm.readLatency: 60ns\n';
  const JSON_TEXT = JSON.stringify(
    { preset: 'tiny', cores: 6, l1: { size: 1024 }, 'nvm.readLatency': '60ns' },
    null,
    '\t',
  );

  it.each([
    ['YAML', YAML],
    ['JSON', JSON_TEXT],
    ['a byte-order mark and CRLF', `\ufeff${YAML.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le')],
    ['UTF-16, big-endian and unmarked', Buffer.from(YAML, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(YAML, 'latin1')],
  ])('reads %s', (_name, contents) => {
    const machine = machineOf({ machine: scratchFile('machine.txt', contents), set: ['banks=5'] });
    expect(machine).toMatchObject({ cores: 6, slices: 3, banks: 5, 'l1.size': 1024, 'nvm.readLatency': 120 });
  });

  it.each([
    ['cores: 4\nl1:\n  sise: 1KiB\n', 'm.yaml:3: unknown setting "l1.sise"; did you mean "l1.size"?'],
    ['\ncores: many\n', 'm.yaml:2: cores: expected a number'],
    ['l1.ways: 2\nl1:\n  ways: 4\n', 'm.yaml:3: l1.ways is already set at'],
    ['cores: [1, 2]\n', 'm.yaml:1: cores needs a single value'],
    ['cores:\n', 'm.yaml:1: cores needs a single value'],
    ['l1: &a\n  size: *a\n', 'm.yaml:2: l1.size needs a single value'],
    ['{"cores": 4\n', 'm.yaml:2: '],
    ['version: 2\n', 'reads machine files of version 1, not 2'],
    ['preset: tinny\n', 'did you mean "tiny"?'],
    ['', 'expected settings'],
    ['\0\0\0\0', 'not a text file'],
  ])('refuses %j', (contents, message) => {
    expect(() => machineOf({ machine: scratchFile('m.yaml', contents) })).toThrow(message);
  });

  it.each(readdirSync('examples/machines'))('reads the example %s', (name) => {
    expect(machineOf({ machine: `examples/machines/${name}` })).not.toEqual(machineOf({}));
  });
});

it('shows progress as a bar on a terminal, and as a rare plain line elsewhere', () => {
  const written = (isTTY, afterMs) => {
    let text = '';
    const progress = new Progress({
      isTTY,
      write: (chunk) => {
        text += chunk;
      },
    });
    Object.assign(progress, { startedAt: performance.now() - afterMs, shownAt: performance.now() - afterMs });
    progress.update('running', 250, 1000);
    return text;
  };
  expect(written(true, 2000)).toMatch(/^\r█{6}░{18} running: 250 of 1,000/);
  expect(written(false, 2000)).toBe('');
  expect(written(false, 60_000)).toMatch(/^running: 250 of 1,000, \d+ s\n$/);
});
