import { expect, test } from 'vitest';
import { requestFrom } from '../../services/coordinator/input/run-request.js';
import { encodeRecording } from '../../services/coordinator/recording/codec.js';
import { outcomeOf } from '../../services/coordinator/recording/outcome.js';
import { runAsRecorded } from '../../services/coordinator/recording/repeat-run.js';
import { replay } from '../../services/coordinator/recording/replay.js';
import { TrailWriter } from '../../services/coordinator/recording/trail.js';
import { scratchFile } from '../support/files.js';

async function record(flags) {
  const subject = { kind: 'localRun', ...requestFrom(flags, () => {}), encodeMessages: false };
  const writer = new TrailWriter();
  const result = await runAsRecorded(subject, { watch: writer.watch });
  return { subject, outcome: outcomeOf(result), trail: writer.finish() };
}

const FLAGS = { threads: '2', transactions: '12', property: ['accounts=16'], powerLossAfter: '6' };
const recording = await record(FLAGS);
const { subject, outcome, trail } = recording;
const whole = (value) => value.toLocaleString('en-US');

function replayWith(changes) {
  return replay(scratchFile('changed.rec', encodeRecording({ ...recording, ...changes })), {
    warn: () => {},
  });
}

test('an unchanged recording replays', async () => {
  expect(outcomeOf(await replayWith({}))).toEqual(outcome);
});

test('a changed setting is located at the first turn that it moves', async () => {
  const changed = await record({ ...FLAGS, set: ['nvm.readLatency=151ns'] });
  const first = trail.find(({ hash }, i) => hash !== changed.trail[i].hash);
  expect(first.turn).toBeGreaterThan(1);
  const { message } = await replayWith({ subject: changed.subject }).catch((error) => error);
  expect(message).toContain(`changed.rec: the replay diverged in boot 1, turn ${first.turn}, cycle`);
  expect(message).toContain(`recorded: ${first.actor} handles ${first.kind}`);
  expect(message).toMatch(/happened: \w+-\d handles/);
});

test('where checkpoints are sparse, a range of turns is named', async () => {
  const at = trail.findIndex(({ turn }, i) => i > 0 && turn > trail[i - 1].turn + 1);
  const { boot, turn, hash } = trail[at];
  const failing = replayWith({ trail: trail.with(at, { ...trail[at], hash: (hash ^ 1) >>> 0 }) });
  await expect(failing).rejects.toThrow(`boot ${boot}, between turns ${trail[at - 1].turn + 1} and ${turn}`);
  await expect(failing).rejects.toThrow('had other contents');
});

test('a power loss that comes early or late is a divergence', async () => {
  const moved = (powerLossAfter) => replayWith({ subject: { ...subject, powerLossAfter } });
  await expect(moved(5)).rejects.toThrow(/recorded: .*boot 1.*\n.*happened: .*boot 2, turn 1,/);
  await expect(moved(7)).rejects.toThrow(/diverged in boot 1/);
});

test('a run that ends late or early is a divergence', async () => {
  await expect(replayWith({ trail: trail.slice(0, -1) })).rejects.toThrow('recorded: the run has ended');
  const last = trail.at(-1);
  await expect(replayWith({ trail: [...trail, { ...last, turn: last.turn + 1 }] })).rejects.toThrow(
    `the run ends early, after boot 2, turn ${whole(last.turn)}, cycle ${whole(last.cycle)}`,
  );
});

test.each([
  [{ verdict: 'violation' }, 'verdict violation'],
  [{ digest: 'abc' }, 'digest abc'],
  [{ violations: [{ kind: 'hang', message: '' }] }, 'violations hang'],
  [{ figures: { 'counters.loads': 1 } }, 'counters.loads 1'],
  [{ figures: { 'recovery.recovered': 99 } }, 'recovery.recovered 99'],
])('another result is a divergence: %j', async (change, text) => {
  await expect(replayWith({ outcome: { ...outcome, ...change } })).rejects.toThrow(
    new RegExp(`in its result, after boot 2.*\n  recorded: ${text}\n`),
  );
});
