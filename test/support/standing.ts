import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { ownServerEnv } from './broker.js';
import { brownout, brownoutJson, start, startUnwatched } from './cli.js';
import { waitUntil } from './processes.js';

/** Waits until a command that was started with its log on has begun the workload. */
export function workBegins({ output }) {
  return waitUntil(() => output.stderr.includes('"phase":"WORK"'), 'the workload has begun', 60_000);
}

/** A cluster that is up for all the tests of a `describe`, and the commands for it. */
export function standingCluster(upFlags) {
  const cluster = { path: '', env: ownServerEnv };
  beforeAll(async () => {
    cluster.path = mkdtempSync(join(tmpdir(), 'brownout-test-'));
    cluster.env = { ...ownServerEnv, BROWNOUT_STATE: cluster.path };
    expect(await startUnwatched(`up ${upFlags}`, { env: cluster.env }).ended).toMatchObject({ status: 0 });
  });
  afterAll(async () => {
    await startUnwatched('down', { env: cluster.env }).ended;
    rmSync(cluster.path, { recursive: true, force: true });
  });
  return Object.assign(cluster, {
    do: (words) => brownout(words, { env: cluster.env }),
    json: async (words) => (await brownoutJson(words, { env: cluster.env })).json,
    async startRun(flags) {
      const running = start(`run --attach ${flags}`, { env: { ...cluster.env, BROWNOUT_LOG: 'debug' } });
      await workBegins(running);
      return running;
    },
  });
}
