import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { obtainBroker } from '../../fabric/nats/broker/broker.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { compiledPath } from '../../fabric/nats/broker/package-root.js';
import { describeWithOwnServer, ownServerEnv } from '../support/broker.js';
import { descendantsOf, isAlive, waitUntil } from '../support/processes.js';

/** Stands for an actor that writes without pause, and a little past the end of its input. */
const WRITER = `
  const { mkdirSync, writeFileSync } = require('node:fs');
  let count = 0;
  setInterval(() => {
    try {
      mkdirSync(process.argv[1], { recursive: true });
      writeFileSync(process.argv[1] + '/' + count++, 'bytes');
    } catch {}
  }, 1);
  process.stdin.resume().on('end', () => setTimeout(() => process.exit(), 50));
  console.log('writing');
`;

const CALLER = `
  import { spawn } from 'node:child_process';
  import { once } from 'node:events';
  import { obtainBroker } from '${pathToFileURL(compiledPath('broker.js'))}';
  const { scratchDirectory } = await obtainBroker();
  const writer = spawn(process.execPath, ['--eval', ${JSON.stringify(WRITER)}, scratchDirectory + '/core-0']);
  await once(writer.stdout, 'data');
  console.log(scratchDirectory);
`;

/** The caller leads a process group of its own, as a job of a shell does. */
async function startCaller(env) {
  const caller = spawn(process.execPath, ['--input-type=module', '--eval', CALLER], {
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void caller.kill('SIGKILL'));
  const [scratchDirectory] = await once(createInterface({ input: caller.stdout }), 'line');
  expect(existsSync(scratchDirectory)).toBe(true);
  return { pid: caller.pid, directory: dirname(scratchDirectory), children: descendantsOf(caller.pid) };
}

async function expectCleanUp({ directory, children }) {
  await waitUntil(() => children.every(({ pid }) => !isAlive(pid)), 'all children have ended');
  expect(existsSync(directory)).toBe(false);
}

async function obtainWithJanitor() {
  const broker = await obtainBroker(ownServerEnv);
  onTestFinished(() => broker.release());
  return { broker, janitor: descendantsOf(process.pid).find(({ pid }) => pid === broker.pid).parent };
}

const ENDINGS = [
  ['Ctrl-C', (pid) => process.kill(-pid, 'SIGINT')],
  ['SIGKILL', (pid) => process.kill(pid, 'SIGKILL')],
  ['SIGKILL to its whole group', (pid) => process.kill(-pid, 'SIGKILL')],
] as const;

describeWithOwnServer('a caller that never releases its broker', () => {
  it.each(ENDINGS)('leaves no server and no directory after %s', async (_, end) => {
    const caller = await startCaller(ownServerEnv);
    expect(caller.children.filter(({ commandLine }) => commandLine.includes('--config'))).toHaveLength(1);
    end(caller.pid);
    await expectCleanUp(caller);
  });

  it.each(ENDINGS)('leaves the server at NATS_URL, but no directory, after %s', async (_, end) => {
    const { broker } = await obtainWithJanitor();
    const caller = await startCaller({ ...ownServerEnv, NATS_URL: broker.url });
    end(caller.pid);
    await expectCleanUp(caller);
    expect(isAlive(broker.pid)).toBe(true);
  });
});

describeWithOwnServer('the janitor', () => {
  it.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('survives %s', async (signal) => {
    const { broker, janitor } = await obtainWithJanitor();
    process.kill(janitor, signal);
    await (await connectToBroker(broker.url, 'test')).close();
    // Only a janitor that still runs can tell how the server ended.
    process.kill(broker.pid, 'SIGKILL');
    expect(await new Promise((resolve) => broker.onDeath(resolve))).toMatch(/nats-server was killed/);
  });

  it('takes the server with it when it is killed, and the caller hears of that', async () => {
    const { broker, janitor } = await obtainWithJanitor();
    process.kill(janitor, 'SIGKILL');
    const reason = await new Promise((resolve) => broker.onDeath(resolve));
    expect(reason).toBe("the broker's janitor was killed by SIGKILL");
    await waitUntil(() => !isAlive(broker.pid), 'the server has ended');
    await broker.release();
    expect(existsSync(dirname(broker.scratchDirectory))).toBe(false);
  });

  it('ends a server that has been stopped', async () => {
    const { broker } = await obtainWithJanitor();
    process.kill(broker.pid, 'SIGSTOP');
    await broker.release();
    expect(isAlive(broker.pid)).toBe(false);
  });
});
