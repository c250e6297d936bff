import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { obtainBroker } from '../../fabric/nats/broker/broker.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { InputError, MachineFault } from '../../machine/errors.js';
import { describeWithOwnServer, ownServerEnv } from '../support/broker.js';
import { descendantsOf, isAlive } from '../support/processes.js';

async function obtain(env = ownServerEnv) {
  const broker = await obtainBroker(env);
  onTestFinished(() => broker.release());
  return broker;
}

function deathOf(broker) {
  return new Promise((resolve) => broker.onDeath(resolve));
}

/** Also becomes the place of temporary files, so that a test sees what is left behind. */
function ownTemporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'broker-test-'));
  vi.stubEnv('TMPDIR', directory);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(directory, { recursive: true });
  });
  return directory;
}

describeWithOwnServer('a broker of our own', () => {
  it('carries a message between two connections', async () => {
    const { url } = await obtain();
    const [asker, answerer] = await Promise.all([connectToBroker(url, 'a'), connectToBroker(url, 'b')]);
    answerer.subscribe('echo', { callback: (_, message) => message.respond(message.data) });
    await answerer.flush();
    expect((await asker.request('echo', 'hello', { timeout: 20_000 })).string()).toBe('hello');
    expect(asker.info?.host).toBe('127.0.0.1');
    await Promise.all([asker.close(), answerer.close()]);
  });

  it('shares no port, token or directory with another', async () => {
    const [first, second] = await Promise.all([obtain(), obtain()]);
    expect(new URL(first.url).port).not.toBe(new URL(second.url).port);
    expect(new URL(first.url).username).not.toBe(new URL(second.url).username);
    expect(first.scratchDirectory).not.toBe(second.scratchDirectory);
  });

  it.each(['', 'not-the-token@'])('refuses the credentials "%s"', async (credentials) => {
    const { host } = new URL((await obtain()).url);
    await expect(connectToBroker(`nats://${credentials}${host}`, 'test')).rejects.toThrow(
      new MachineFault(`cannot connect to the broker at ${host}: the credentials are wrong or missing`),
    );
  });

  it('keeps the token in a private file, and out of every command line', async () => {
    const broker = await obtain();
    const token = new URL(broker.url).username;
    const directory = dirname(broker.scratchDirectory);
    expect(token).toMatch(/^[0-9a-f]{64}$/);
    expect(readFileSync(join(directory, 'nats.conf'), 'utf8')).toContain(token);
    expect(statSync(join(directory, 'nats.conf')).mode & 0o777).toBe(0o600);
    expect(statSync(directory).mode & 0o777).toBe(0o700);
    expect(readdirSync(broker.scratchDirectory)).toEqual([]);

    const processes = descendantsOf(process.pid);
    expect(processes.find(({ pid }) => pid === broker.pid)?.commandLine).toContain('nats-server');
    expect(processes.filter(({ commandLine }) => commandLine.includes(token))).toEqual([]);
  });

  it('leaves nothing after any number of releases, and reports no death', async () => {
    const temporary = ownTemporaryDirectory();
    const broker = await obtainBroker(ownServerEnv);
    const listener = vi.fn();
    broker.onDeath(listener);
    writeFileSync(join(broker.scratchDirectory, 'core-0.journal'), 'bytes');
    await Promise.all([broker.release(), broker.release()]);
    await broker.release();
    expect(isAlive(broker.pid)).toBe(false);
    expect(descendantsOf(process.pid)).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
    expect(listener).not.toHaveBeenCalled();
  });

  it('reports the death of the server, to a late listener too', async () => {
    const broker = await obtain();
    const death = deathOf(broker);
    process.kill(broker.pid, 'SIGKILL');
    expect(await death).toMatch(/nats-server was killed by SIGKILL$/);
    expect(await deathOf(broker)).toBe(await death);
  });
});

describeWithOwnServer('a broker at NATS_URL', () => {
  it('is used in preference to starting one, and outlives the release', async () => {
    const running = await obtain();
    const temporary = ownTemporaryDirectory();
    const broker = await obtainBroker({ ...ownServerEnv, NATS_URL: running.url });
    expect(broker).toMatchObject({ url: running.url, pid: undefined });
    expect(broker.scratchDirectory).toContain(temporary);
    await broker.release();
    expect(readdirSync(temporary)).toEqual([]);
    expect(isAlive(running.pid)).toBe(true);
  });

  it('has its death reported', async () => {
    const running = await obtain();
    const death = deathOf(await obtain({ NATS_URL: running.url }));
    await running.release();
    expect(await death).toBe(`the broker at ${new URL(running.url).host} closed the connection`);
  });
});

describe('a broker that cannot be had', () => {
  it('leaves nothing behind if NATS_URL is no URL', async () => {
    const temporary = ownTemporaryDirectory();
    await expect(obtainBroker({ NATS_URL: 'no url' })).rejects.toThrow(InputError);
    expect(readdirSync(temporary)).toEqual([]);
    expect(descendantsOf(process.pid)).toEqual([]);
  });

  it('passes on the last words of a server on PATH that does not start', async () => {
    const temporary = ownTemporaryDirectory();
    const server = join(temporary, 'bin', 'nats-server');
    mkdirSync(dirname(server));
    writeFileSync(server, '#!/bin/sh\necho "out of order" >&2\nexit 7\n', { mode: 0o755 });
    await expect(obtainBroker({ PATH: dirname(server) })).rejects.toThrow(
      new MachineFault(`cannot start the broker: ${server} exited with status 7: out of order`),
    );
    expect(readdirSync(temporary)).toEqual(['bin']);
  });
});
