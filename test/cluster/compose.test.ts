import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { dockerEngineAnswers } from '../../fabric/nats/broker/docker-engine.js';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { brownout, brownoutJson, ROOT } from '../support/cli.js';
import { scratchDirectory, scratchFile } from '../support/files.js';
import { describeWithHosts, newHost } from '../support/hosts.js';
import { COPIED, pathWithBrownout, shellBlocksOf } from '../support/image.js';
import { waitUntil } from '../support/processes.js';

const TEXT = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
const { services, volumes } = parse(TEXT, { merge: true });
const FLOW_TIMEOUT_MS = 600_000;

it('the committed file is what `compose` prints', async () => {
  expect((await brownout('compose')).stdout).toBe(TEXT);
});

it('every service has a volume, a health check, an init and a user, and publishes no port', () => {
  for (const [name, service] of Object.entries(services)) {
    expect(service).toMatchObject({
      init: true,
      user: expect.stringMatching(/^no(de|body)$/),
      healthcheck: { test: expect.arrayContaining(['CMD']) },
    });
    expect([service.ports, service.volumes[0].split(':')[0], name in volumes]).toEqual([
      undefined,
      name,
      true,
    ]);
  }
});

it('another machine gets a service for each of its actors', async () => {
  const { json } = await brownoutJson(
    'compose --design dudetm --threads 1 --set cores=3 --set banks=1 --set slices=1',
  );
  expect(Object.keys(json.services).join(' ')).toBe(
    'nats coordinator core-0 core-1 core-2 cache-0 memctl-0 memctl-1 nvm-0',
  );
});

it('the Dockerfile copies all that the build reads', () => {
  const { include } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
  expect(COPIED).toEqual(
    expect.arrayContaining([...include.map((folder) => folder.split('/')[0]), 'proto', 'scripts']),
  );
});

const hasCompose = spawnSync('docker-compose', ['version']).status === 0;
it.runIf(hasCompose)(
  `docker-compose takes the file${hasCompose ? '' : ' (skipped: it is not installed)'}`,
  () => {
    expect(spawnSync('docker-compose', ['config', '--quiet'], { cwd: ROOT, encoding: 'utf8' })).toMatchObject(
      { status: 0 },
    );
  },
);

/** What Compose does, with a process for each service. They share a host on which `nats` is the loopback. */
async function composeOnProcesses() {
  const host = await newHost();
  host.sh(`mount --bind ${scratchFile('hosts', '127.0.0.1 localhost nats\n')} /etc/hosts`);
  const PATH = pathWithBrownout({ builds: true });
  const folders = Object.fromEntries(Object.keys(services).map((name) => [name, scratchDirectory()]));
  // A volume is there, and empty, before its service starts.
  for (const folder of Object.values(folders)) mkdirSync(join(folder, '.brownout'));
  const running = new Map();
  const exec = (name, command) =>
    host.start(command, { cwd: folders[name], env: { PATH, ...services[name].environment } });
  // The broker's volume is its /tmp, which may hide the server itself.
  const withVolume = `exec 9<${findServer(process.env)} && mount --bind ${folders.nats} /tmp && exec /proc/self/fd/9 "$@"`;
  const commandOf = (name) =>
    name === 'nats'
      ? ['unshare', '--mount', 'sh', '-c', withVolume, ...services.nats.command]
      : services[name].command;
  return {
    exec,
    start() {
      for (const name of Object.keys(services))
        if (!running.has(name)) running.set(name, exec(name, commandOf(name)));
    },
    async kill(names) {
      const victims = names.length > 0 ? names : [...running.keys()];
      for (const name of victims) running.get(name).child.kill('SIGKILL');
      for (const name of victims) await running.get(name).ended;
      for (const name of victims) running.delete(name);
    },
    isHealthy: async (name) =>
      (await exec(name, services[name].healthcheck.test.slice(1)).ended).status === 0,
  };
}

describeWithHosts('each service with its exact command and environment', () => {
  it("follows the README's flow, and then loses all of its power", {
    tags: 'long',
    timeout: FLOW_TIMEOUT_MS,
  }, async () => {
    const [flow] = shellBlocksOf('README.md').filter((block) => block.includes('docker compose'));
    const compose = await composeOnProcesses();
    const results = [];
    for (const line of flow.trim().split('\n')) {
      const [verb, ...words] = line
        .replace(/\s*#.*/, '')
        .split(' ')
        .slice(2);
      if (verb === 'up' || verb === 'start') compose.start();
      if (verb === 'kill') await compose.kill(words);
      if (verb === 'exec') results.push(await compose.exec(words[0], words.slice(1)).ended);
    }
    expect(results).toMatchObject([
      { status: 0, stdout: expect.stringContaining('300 transactions committed') },
      {
        status: 0,
        stdout: expect.stringContaining('300 transactions had been reported durable, and 300 were found'),
      },
    ]);
    expect([await compose.isHealthy('memctl-1'), await compose.isHealthy('coordinator')]).toEqual([
      true,
      true,
    ]);

    const inCoordinator = (words) => compose.exec('coordinator', ['brownout', ...words.split(' ')]);
    const running = inCoordinator(
      'run --attach --design spht-fl --option replayers=2 --transactions 1000000',
    );
    await waitUntil(
      async () =>
        JSON.parse((await inCoordinator('status --json').ended).stdout).actors[0].counters?.htmCommits > 3,
      'it has committed',
      120_000,
    );
    await compose.kill([]);
    expect((await running.ended).status).toBe(3);
    expect(await compose.isHealthy('memctl-1')).toBe(false);
    const recovery = inCoordinator('recover --json');
    await waitUntil(() => recovery.output.stderr.includes('docker compose start'), 'recover says what to do');
    compose.start();
    expect(JSON.parse((await recovery.ended).stdout)).toMatchObject({ design: 'spht-fl', verdict: 'ok' });
  });
});

const hasEngine = await dockerEngineAnswers(process.env);
describe.runIf(hasEngine)(`in containers${hasEngine ? '' : ' (skipped: no Docker engine answers)'}`, () => {
  it('a killed controller is started again, and the run is recovered', {
    timeout: 2 * FLOW_TIMEOUT_MS,
  }, async () => {
    const { DockerComposeEnvironment } = await import('testcontainers');
    const environment = await new DockerComposeEnvironment(ROOT, 'docker-compose.yml')
      .withBuild()
      .withStartupTimeout(FLOW_TIMEOUT_MS)
      .up();
    try {
      const inCoordinator = (words) =>
        environment.getContainer('coordinator-1').exec(['brownout', ...words.split(' ')]);
      expect((await inCoordinator('run --attach --transactions 300')).exitCode).toBe(0);
      // With no time to stop in, a restart is a kill and a start.
      await environment.getContainer('memctl-1-1').restart({ timeout: 0 });
      expect(JSON.parse((await inCoordinator('recover --json')).stdout)).toMatchObject({
        verdict: 'ok',
        recovery: { recovered: 300 },
      });
    } finally {
      await environment.down({ removeVolumes: true });
    }
  });
});
