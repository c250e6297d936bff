import { get, type RequestOptions } from 'node:http';
import { homedir } from 'node:os';
import { join } from 'node:path';

const PING_TIMEOUT_MS = 2000;

/**
 * Testcontainers can tell this too, but it is slow to load, and it waits for a stuck engine without a
 * deadline, on a socket that keeps the process alive.
 */
export async function dockerEngineAnswers(env: NodeJS.ProcessEnv): Promise<boolean> {
  const answers = await Promise.all(engineAddresses(env).map(answersPing));
  return answers.includes(true);
}

function engineAddresses(env: NodeJS.ProcessEnv): RequestOptions[] {
  if (!env.DOCKER_HOST) return usualSockets(env).map((socketPath) => ({ socketPath }));
  if (!URL.canParse(env.DOCKER_HOST)) return [];
  const { protocol, hostname, port, pathname } = new URL(env.DOCKER_HOST);
  if (protocol === 'unix:') return [{ socketPath: pathname }];
  return protocol === 'tcp:' ? [{ hostname, port }] : [];
}

function usualSockets(env: NodeJS.ProcessEnv): string[] {
  const desktop = ['run', 'desktop'].map((folder) => join(homedir(), '.docker', folder));
  const rootless = env.XDG_RUNTIME_DIR ? [env.XDG_RUNTIME_DIR] : [];
  return ['/var/run', ...rootless, ...desktop].map((directory) => join(directory, 'docker.sock'));
}

/** Any status counts: an engine behind TLS answers plain HTTP with 400. */
function answersPing(address: RequestOptions): Promise<boolean> {
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(PING_TIMEOUT_MS);
    const request = get({ ...address, path: '/_ping', agent: false, signal }, (response) => {
      response.destroy();
      resolve(true);
    });
    request.on('error', () => resolve(false));
  });
}
