import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { liveProcesses } from '../../bench/soak/processes.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { encodePacket, subjectOf } from '../../fabric/nats/links.js';
import { StateDirectory } from '../../services/coordinator/standing/state-directory.js';
import { surveyCluster } from '../../services/coordinator/standing/status.js';
import { describeWithOwnServer } from '../support/broker.js';
import { brownout, brownoutJson, start } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { isAlive, waitUntil } from '../support/processes.js';
import { standingCluster } from '../support/standing.js';

const SMALL = '--set cores=2 --set slices=1 --set controllers=1 --set banks=1';
const LONG = '--transactions 1000000';

describeWithOwnServer('a cluster that stays up', () => {
  const cluster = standingCluster(SMALL);
  const file = (name) => join(cluster.path, name);
  const survey = () => surveyCluster(new StateDirectory({ state: cluster.path }));
  const actor = async (name) => (await survey()).actors.find((each) => each.name === name);
  const brokerUrl = () => readFileSync(file('broker.url'), 'utf8').trim();

  async function afterSomeWork(flags) {
    const running = await cluster.startRun(flags);
    await waitUntil(async () => (await actor('core-0')).counters.stores > 40, 'some transactions have run');
    return running;
  }

  it('keeps its token to itself', async () => {
    const { json, stdout } = await brownoutJson('status', { env: cluster.env });
    const token = new URL(brokerUrl()).username;
    expect(json.broker.url).toMatch(/^nats:\/\/127\.0\.0\.1:\d+$/);
    expect(json.actors.map(({ name, state, pid }) => [name, state, isAlive(pid)])).toEqual(
      ['core-0', 'core-1', 'cache-0', 'memctl-0', 'nvm-0'].map((name) => [name, 'running', true]),
    );
    await expect(connectToBroker(json.broker.url, 'test')).rejects.toThrow('credentials');
    const files = readdirSync(cluster.path).filter((name) => statSync(file(name)).isFile());
    expect(files.filter((name) => readFileSync(file(name), 'latin1').includes(token))).toEqual([
      'broker.conf',
      'broker.url',
    ]);
    expect(files.filter((name) => statSync(file(name)).mode & 0o077)).toEqual([]);
    expect(stdout + JSON.stringify(liveProcesses())).not.toContain(token);
  });

  it.each([
    ['recover', 'has no transactions to recover'],
    ['run --attach --threads 3', 'gives 2'],
    ['run --attach --set banks=2', 'the run needs 2 banks'],
    ['kill memctl-1', 'did you mean "memctl-0"'],
    ['up --set cores=3', 'is up with other flags'],
  ])('refuses %s', async (words, message) => {
    expect(await cluster.do(words)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  it('notices a kill, keeps the run from being erased, and recovers it as often as asked', async () => {
    const { ended } = await afterSomeWork(`--design redo ${LONG}`);
    expect((await cluster.do('recover')).stderr).toContain('another command is driving');
    process.kill((await actor('nvm-0')).pid, 'SIGKILL');
    expect(await ended).toMatchObject({
      status: 3,
      stdout: '',
      stderr: expect.stringMatching(/error: nvm-0 has gone.*brownout recover/),
    });
    expect(await cluster.do('run --attach')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('nvm-0 is not running'),
    });
    await cluster.do('up');
    expect(await cluster.do('run --attach')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--discard'),
    });
    const first = await cluster.json('recover');
    expect(first).toMatchObject({
      design: 'redo',
      verdict: 'ok',
      recovery: { durable: first.committed, laterTransactions: 16 },
    });
    expect(first.committed).toBeGreaterThan(0);
    const second = await cluster.json('recover');
    expect(second).toMatchObject({
      verdict: 'ok',
      digest: first.digest,
      recovery: { recovered: first.recovery.recovered + 16 },
    });
  });

  it('finds that a finished run of volatile is lost, and says so again', async () => {
    expect((await cluster.json('run --attach --design volatile --transactions 20')).verdict).toBe('ok');
    for (const _ of [1, 2]) {
      const { violations } = await cluster.json('recover');
      expect(violations).toMatchObject([
        { kind: 'durability', message: expect.stringContaining('t0#0-9, t1#0-9') },
      ]);
    }
  });

  it('waits for a paused actor, and refuses stray packets meanwhile', async () => {
    await cluster.do('pause core-1');
    const { output, ended } = start('run --attach --transactions 30 --json', { env: cluster.env });
    await waitUntil(async () => (await actor('core-1')).counters.loads === 0, 'the paused core has booted');
    const { name } = await survey();
    const before = (await actor('cache-0')).refused;
    const connection = await connectToBroker(brokerUrl(), 'test');
    const strays = [
      Buffer.from('junk'),
      new Uint8Array(0),
      new Uint8Array(900_000),
      encodePacket({ frame: { epoch: 999, sequence: 1 } }),
    ];
    for (const receiver of ['cache-0', 'coordinator'])
      for (const stray of strays) connection.publish(subjectOf(name, receiver), stray);
    await connection.drain();
    expect(await actor('core-1')).toMatchObject({ state: 'paused', counters: { loads: 0 } });
    expect((await actor('cache-0')).refused).toEqual({ malformed: 2, oversized: 1, stale: before.stale + 1 });
    await waitUntil(() => output.stderr.includes('brownout resume core-1'), 'the run says what it waits for');
    await cluster.do('resume all');
    const { status, stdout } = await ended;
    expect([status, JSON.parse(stdout).committed]).toEqual([0, 30]);
  });

  it.each([
    ['lad', 'ok'],
    ['volatile', 'violation'],
  ])(
    'judges a run of %s as %s when its coordinator died after settling much of it',
    async (design, verdict) => {
      const { child, ended } = await cluster.startRun(
        `--design ${design} --threads 1 -p accounts=200 -p writes=50 ${LONG}`,
      );
      const { ino } = statSync(file('coordinator.logbook'));
      await waitUntil(
        () => statSync(file('coordinator.logbook')).ino !== ino,
        'the history is folded',
        120_000,
      );
      child.kill('SIGKILL');
      await ended;
      const result = await cluster.json('recover');
      expect(result).toMatchObject({ verdict, recovery: { durable: result.committed } });
      expect(result.committed).toBeGreaterThan(60);
      expect(result.violations.filter(({ kind }) => kind === 'isolation')).toEqual([]);
    },
  );

  it('survives the death of its broker', async () => {
    const { ended } = await afterSomeWork(LONG);
    expect((await cluster.do('kill broker')).stdout).toBe('killed broker\n');
    expect(await ended).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('error: the broker has gone'),
    });
    expect((await survey()).broker).toMatchObject({ state: 'dead', pid: null });
    expect((await cluster.json('recover')).verdict).toBe('ok');
  });

  it.each(['nvm-0.journal', 'coordinator.logbook'])(
    'gives no verdict on a damaged %s, and leaves it alone',
    async (name) => {
      const whole = readFileSync(file(name));
      const damaged = whole.map((byte, i) => (i === whole.length >> 1 ? ~byte : byte));
      writeFileSync(file(name), damaged);
      await cluster.do('kill nvm-0');
      for (const words of ['recover', 'up', 'run --attach --discard'].slice(
        0,
        name.startsWith('nvm') ? 3 : 1,
      ))
        expect(await cluster.do(words)).toMatchObject({
          status: 3,
          stdout: '',
          stderr: expect.stringContaining(words.startsWith('run') ? 'nvm-0' : name),
        });
      expect(readFileSync(file(name)).equals(damaged)).toBe(true);
      writeFileSync(file(name), whole);
      expect((await cluster.json('recover')).verdict).toBe('ok');
    },
  );

  it('gives none on a journal that was removed', async () => {
    rmSync(file('memctl-0.journal'));
    expect(await cluster.do('recover')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('memctl-0.journal'),
    });
  });

  it.runIf(process.platform === 'linux')(
    'gives none on a full disk, and goes on once there is room',
    async () => {
      symlinkSync('/dev/full', file('nvm-0.journal.new'));
      const { status, stderr } = await cluster.do('run --attach --discard');
      expect([status, stderr]).toEqual([3, expect.stringContaining('nvm-0.journal: the disk is full')]);
      expect(await cluster.json('recover')).toMatchObject({ verdict: 'ok', committed: 0 });
    },
  );

  it('shares its broker with a cluster of another name, whose actors are one of each', {
    tags: 'long',
  }, async () => {
    const other = { env: { ...cluster.env, BROWNOUT_STATE: scratchDirectory(), NATS_URL: brokerUrl() } };
    try {
      await brownout(`up ${SMALL} --name other`, other);
      const runs = [
        cluster.json('run --attach --transactions 20'),
        brownoutJson('run --attach --transactions 20 --seed 2', other).then(({ json }) => json),
      ];
      expect((await Promise.all(runs)).map(({ verdict }) => verdict)).toEqual(['ok', 'ok']);
      const twin = await brownout(
        ['actor', 'core-0', '--name', 'other', '--state', scratchDirectory()],
        other,
      );
      expect(twin).toMatchObject({ status: 2, stderr: expect.stringContaining('core-0 is already running') });
    } finally {
      await brownout('down', other);
    }
    expect((await actor('core-0')).state).toBe('running');
  });

  it('signals no process that has merely got one of its pids, and keeps its state until told otherwise', async () => {
    expect((await cluster.json('run --attach --discard --transactions 20')).committed).toBe(20);
    await cluster.do('kill core-1');
    const bystander = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
    onTestFinished(() => bystander.kill());
    writeFileSync(
      file('core-1.pid'),
      readFileSync(file('core-1.pid'), 'utf8').replace(/^\d+/, bystander.pid),
    );
    expect((await cluster.do('kill core-1')).stdout).toBe('not running: core-1\n');
    await cluster.do('down');
    expect(isAlive(bystander.pid)).toBe(true);
    expect(liveProcesses().filter(({ commandLine }) => commandLine.includes(cluster.path))).toEqual([]);
    expect(await cluster.json('recover')).toMatchObject({ verdict: 'ok', recovery: { recovered: 20 } });
    writeFileSync(file('notes.txt'), 'mine');
    await cluster.do('down --remove');
    expect(readdirSync(cluster.path)).toEqual(['notes.txt']);
  });
});
