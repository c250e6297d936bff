import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { RecordingFile, readRecording } from '../../services/coordinator/recording/file.js';
import { replay } from '../../services/coordinator/recording/replay.js';
import { brownout, brownoutJson } from '../support/cli.js';
import { scratchDirectory, scratchFile } from '../support/files.js';

const UNFENCED = readFileSync(new URL('../../examples/programs/flag-unfenced.js', import.meta.url), 'utf8');

const findings = ({ violations }) => violations.map(({ kind, message }) => ({ kind, message }));
const timeless = (run) => ({ ...run, wallSeconds: 0 });

function expectRefusal({ status, stdout, stderr }, ...texts) {
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  for (const text of texts) expect(stderr).toContain(text);
  expect(stderr).not.toMatch(/^\s+at /m);
}

test('a run replays after its workload and machine files are deleted', async () => {
  const workload = scratchFile('mix.properties', 'recordcount=20\noperationcount=20\n');
  const machine = scratchFile('machine.yaml', 'cores: 2\n');
  const file = scratchFile('run.rec');
  const recorded = await brownoutJson(`run --workload ${workload} --machine ${machine} --record ${file}`);
  rmSync(workload);
  rmSync(machine);
  const replayed = await brownoutJson(`replay ${file}`);
  expect(replayed).toMatchObject({ status: 0, stderr: '', json: { workload, threads: 2, committed: 20 } });
  expect(timeless(replayed.json)).toEqual(timeless(recorded.json));
  expect(readdirSync(dirname(file))).toEqual(['run.rec']);
});

test.each([
  ['lad', 0],
  ['volatile', 1],
])('a power loss on %s is the same unrecorded, recorded and replayed', async (design, status) => {
  const file = scratchFile('run.rec');
  const words = `run --design ${design} -p accounts=16 --transactions 30 --power-loss-after 20`;
  const plain = await brownoutJson(words);
  const recorded = await brownoutJson(`${words} --record ${file}`);
  const replayed = await brownoutJson(`replay ${file}`);
  expect([plain.status, recorded.status, replayed.status]).toEqual([status, status, status]);
  expect(timeless(recorded.json)).toEqual(timeless(plain.json));
  const violations = plain.json.violations.map((found) => ({ ...found, replay: `brownout replay ${file}` }));
  expect(timeless(replayed.json)).toEqual({ ...timeless(plain.json), violations });
});

test('a violation of crash replays, with its story', async () => {
  const file = scratchFile('crash.rec');
  const found = await brownoutJson(
    `crash --design lad --mutant lad-local-commit-vector --seed 3 --record ${file}`,
  );
  const { status, json } = await brownoutJson(`replay ${file}`);
  expect([found.status, status]).toEqual([1, 1]);
  expect(json).toMatchObject({ design: 'lad', workload: 'bank', fabric: 'local', verdict: 'violation' });
  const [{ replay, story }] = found.json.violations;
  const firstCase = found.json.violations.filter((violation) => violation.replay === replay);
  expect(findings(json)).toEqual(findings({ violations: firstCase }));
  expect(json.story).toEqual(story);
  expect(json.counters.stores).toBeGreaterThan(0);
  expect(json.cycles).toBeGreaterThan(0);
});

test('a violation of check replays, and says when its program has changed or is gone', async () => {
  const program = scratchFile('flag.js', UNFENCED);
  const file = scratchFile('check.rec');
  const found = await brownoutJson(`check ${program} --record ${file}`);
  const same = await brownoutJson(`replay ${file}`);
  expect(same).toMatchObject({
    status: 1,
    stderr: '',
    json: { counters: { stores: 2, flushes: 1, fences: 0 } },
  });
  expect(findings(same.json)).toEqual(findings(found.json));

  writeFileSync(program, `${UNFENCED}// A remark.\n`);
  const remarked = await brownout(`replay ${file}`);
  expect(remarked.status).toBe(1);
  expect(remarked.stderr).toContain('flag.js has changed');
  expect(remarked.stdout).toContain(found.json.violations[0].story.join('\n'));

  writeFileSync(program, UNFENCED.replace('clwb(pm + DATA);', '$& yield* cpu.sfence();'));
  expectRefusal(await brownout(`replay ${file}`), 'has changed', 'diverged in boot 1');

  rmSync(program);
  await expect(replay(file, { warn: () => {} })).rejects.toThrow(
    /check.rec: its program, .*flag.js, is gone/,
  );
});

test('a clean search says that it recorded nothing', async () => {
  const file = scratchFile('clean.rec');
  const { status, stderr } = await brownout(`crash --seeds 1 --threads 1 --transactions 1 --record ${file}`);
  expect(status).toBe(0);
  expect(stderr).toContain('no violation to record');
  expect(readdirSync(dirname(file))).toEqual([]);
});

test('a wrong --record is refused before the run', async () => {
  const file = scratchFile('run.rec');

  expectRefusal(await brownout(`run --record ${join(file, 'a.rec')}`), file, 'directory does not exist');
});

test('a recording replaces neither a directory nor an input', () => {
  const input = scratchFile('flag.js', UNFENCED);
  expect(() => new RecordingFile(scratchDirectory())).toThrow('it is a directory');
  expect(() => new RecordingFile(input, [input])).toThrow('it is an input');
  expect(() => new RecordingFile(join(input, 'a.rec'))).toThrow('not a directory');
});

test('what is no recording is refused by its name', async () => {
  const text = scratchFile('notes.txt', 'nothing here');
  expectRefusal(await brownout(`replay ${text}`), text, 'not a recording');
  expect(() => readRecording(scratchFile('absent.rec'))).toThrow(/absent.rec: there is no such file/);
  expect(() => readRecording(scratchDirectory())).toThrow('it is a directory');
});
