import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { Janitor } from '../../fabric/nats/broker/janitor.js';
import { configurationPath, createPrivateDirectory } from '../../fabric/nats/broker/private-directory.js';
import { InputError, MachineFault } from '../../machine/errors.js';
import { describeWithOwnServer } from '../support/broker.js';

async function serverWith(configuration) {
  const directory = createPrivateDirectory();
  writeFileSync(configurationPath(directory), configuration);
  const janitor = new Janitor(directory, findServer(process.env));
  onTestFinished(() => janitor.release());
  return { janitor, host: `127.0.0.1:${(await janitor.listening).port}` };
}

async function silentListener() {
  const listener = createServer((socket) => onTestFinished(() => void socket.destroy()));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  return `127.0.0.1:${listener.address().port}`;
}

/** Every URL given here has "secret" among its credentials, and no part of the error may show it. */
async function failureOf(url) {
  const error = await connectToBroker(url, 'test').catch((thrown) => thrown);
  expect(inspect(error, { depth: null })).not.toContain('secret');
  return error;
}

async function expectFault(url, host, cause) {
  const error = await failureOf(url);
  expect(error).toBeInstanceOf(MachineFault);
  expect(error.message).toBe(`cannot connect to the broker at ${host}: ${cause}`);
}

describeWithOwnServer('connecting to a broker', () => {
  it('takes a user and a percent-encoded password from the URL', async () => {
    const { host } = await serverWith('authorization { user: "core", password: "1/p@ss" }');
    const connection = await connectToBroker(`nats://core:1%2Fp%40ss@${host}`, 'test');
    expect(connection.getServer()).toBe(host);
    await connection.close();
    await expectFault(`nats://core:secret@${host}`, host, 'the credentials are wrong or missing');
  });

  it('does not fall back to plain text for tls://', async () => {
    const { host } = await serverWith('authorization { token: "secret" }');
    await expectFault(`tls://secret@${host}`, host, 'it does not offer TLS');
  });

  it('closes for good when the server ends, and is then refused', async () => {
    const { host, janitor } = await serverWith('authorization { token: "secret" }');
    const connection = await connectToBroker(`nats://secret@${host}`, 'test');
    const events = [];
    void (async () => {
      for await (const { type } of connection.status()) events.push(type);
    })();
    await janitor.release();
    await connection.closed();
    expect(events).not.toContain('reconnecting');
    await expectFault(`nats://secret@${host}`, host, 'connection refused');
  });
});

describe('connecting to what is no broker', () => {
  it('gives up on a listener that never speaks', async () => {
    const host = await silentListener();
    await expectFault(`nats://secret@${host}`, host, 'no answer within 5 s');
  });

  it.each([
    ['secret', 'is not a URL'],
    ['nats://secret@HOST:port', 'is not a URL'],
    ['user:secret@HOST', 'must start with nats:// or tls://'],
    ['http://secret@HOST', 'must start with nats:// or tls://'],
    ['nats:secret', 'name a host'],
    ['nats://secret%@HOST', 'write %25'],
    ['nats://HOST/secret@HOST', 'write %2F'],
  ])('takes %s for wrong input', async (url, advice) => {
    const error = await failureOf(url.replaceAll('HOST', await silentListener()));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(advice);
  });
});
