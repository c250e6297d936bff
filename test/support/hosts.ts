/** Hosts for a test: each is a network and a mount namespace, which ends with the test. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { describe, onTestFinished } from 'vitest';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { launch, watched } from './cli.js';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const UNSHARE = ['--net', '--mount'];

export function describeWithHosts(name, body) {
  const works = spawnSync('unshare', [...UNSHARE, 'ip', 'link', 'set', 'lo', 'up'], { env }).status === 0;
  if (works && findServer(process.env)) describe(name, body);
  else describe.skip(`${name} (skipped: it needs root, unshare, ip and nats-server)`, body);
}

export async function newHost() {
  const holder = spawn('unshare', [...UNSHARE, 'sh', '-c', 'ip link set lo up && echo ready && exec cat'], {
    env,
  });
  onTestFinished(() => holder.kill('SIGKILL'));
  await once(holder.stdout, 'data');
  const nsenter = execFileSync('sh', ['-c', 'command -v nsenter'], { env, encoding: 'utf8' }).trim();
  const inside = [nsenter, '--target', String(holder.pid), ...UNSHARE];
  return {
    pid: holder.pid,
    sh: (script) => execFileSync(nsenter, [...inside.slice(1), 'sh', '-c', script], { env }),
    /** nsenter becomes the program, so the child's pid is the program's own. */
    start: (command, { cwd = '/', ...options } = {}) =>
      watched(launch([...inside, `--wd=${cwd}`, ...command], options)),
  };
}
