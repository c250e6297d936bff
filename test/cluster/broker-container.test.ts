// No Docker engine takes part. A stand-in answers the ping, and a stand-in for Testcontainers runs a real
// nats-server on the file that the container would get. So this tests our side of the calls only.
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { obtainBroker } from '../../fabric/nats/broker/broker.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { Janitor } from '../../fabric/nats/broker/janitor.js';
import { configurationPath, createPrivateDirectory } from '../../fabric/nats/broker/private-directory.js';
import { MachineFault } from '../../machine/errors.js';

vi.mock('../../fabric/nats/broker/find-server.js', () => ({ findServer: () => undefined }));
const executable = (await vi.importActual('../../fabric/nats/broker/find-server.js')).findServer(process.env);

/** An environment whose DOCKER_HOST is a socket of this test's, served by `answer` or by nobody. */
async function engineThat(answer?) {
  const directory = mkdtempSync(join(tmpdir(), 'engine-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const socket = join(directory, 'engine.sock');
  if (answer) {
    const engine = createServer(answer);
    await once(engine.listen(socket), 'listening');
    onTestFinished(() => void engine.close());
  }
  return { DOCKER_HOST: `unix://${socket}` };
}

const answersPing = (_, response) => response.end('OK');

function replaceTestcontainers(factory) {
  vi.doMock('testcontainers', factory);
  onTestFinished(() => vi.doUnmock('testcontainers'));
}

/** Keeps the real builder, and replaces only the step that needs an engine. */
function startContainersWith(start) {
  replaceTestcontainers(async (importOriginal) => {
    const library = await importOriginal();
    class GenericContainer extends library.GenericContainer {
      async start() {
        await this.beforeContainerCreated?.();
        return start(this);
      }
    }
    const getContainerRuntimeClient = async () => ({ info: { containerRuntime: { host: 'localhost' } } });
    return { Wait: library.Wait, GenericContainer, getContainerRuntimeClient };
  });
}

async function runAsProcess(container) {
  const directory = createPrivateDirectory();
  copyFileSync(container.filesToCopy[0].source, configurationPath(directory));
  const janitor = new Janitor(directory, executable);
  onTestFinished(() => janitor.release());
  const { port } = await janitor.listening;
  return { getHost: () => 'localhost', getMappedPort: () => port, stop: () => janitor.release() };
}

describe('with no NATS_URL and no nats-server', () => {
  it.each([
    ['is absent', undefined],
    ['never answers', () => {}],
  ])('says how to get a broker if the Docker engine %s', async (_, answer) => {
    const error = await obtainBroker(await engineThat(answer)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(MachineFault);
    expect(error.message).toMatch(/install nats-server.*set NATS_URL.*start a Docker engine/);
  });

  it('names the optional package if it cannot be loaded', async () => {
    replaceTestcontainers(() => Promise.reject(new Error('not installed')));
    await expect(obtainBroker(await engineThat(answersPing))).rejects.toThrow(/package "testcontainers"/);
  });

  it('passes on why a container did not start', async () => {
    startContainersWith(() => Promise.reject(new Error('no such image')));
    await expect(obtainBroker(await engineThat(answersPing))).rejects.toThrow(
      /^cannot start a broker from the image nats:.*: no such image$/,
    );
  });

  it.skipIf(executable === undefined)(
    'asks for a container on loopback, with its token in a file',
    async () => {
      const start = vi.fn(runAsProcess);
      startContainersWith(start);
      const broker = await obtainBroker(await engineThat(answersPing));
      onTestFinished(() => broker.release());
      const { username: token, host } = new URL(broker.url);
      const [{ createOpts, hostConfig, filesToCopy }] = start.mock.calls[0];
      expect(createOpts.Cmd).toEqual(['--config', filesToCopy[0].target]);
      expect(JSON.stringify(createOpts)).not.toContain(token);
      expect(hostConfig.PortBindings).toEqual({ '4222/tcp': [{ HostIp: '127.0.0.1', HostPort: '0' }] });
      await expect(connectToBroker(`nats://${host}`, 'test')).rejects.toThrow(/credentials/);

      const connection = await connectToBroker(broker.url, 'test');
      await broker.release();
      await connection.closed();
      expect(existsSync(broker.scratchDirectory)).toBe(false);
    },
  );
});
