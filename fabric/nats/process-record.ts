/**
 * The processes that outlive the command which started them. A pid alone proves nothing once it has been reused,
 * so each is noted with the moment at which its process began, and is signalled only while that still matches.
 */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MachineFault, messageOf } from '../../machine/errors.js';

const DEATH_TIMEOUT_MS = 10_000;
/** In /proc/PID/stat, counted from the field after the process's name. */
const STAT_FIELD = { state: 0, threads: 17, startTime: 19 };

/** Nothing for a process that has ended, even if nobody has reaped it. */
function birthOf(pid: number): string | undefined {
  try {
    return existsSync('/proc/self/stat') ? birthInProc(pid) : birthByPs(pid);
  } catch {
    return undefined;
  }
}

function birthInProc(pid: number): string | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  // Its files and sockets stay open until the last of its threads has gone.
  if ('ZX'.includes(fields[STAT_FIELD.state]) && Number(fields[STAT_FIELD.threads]) <= 1) return undefined;
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fields[STAT_FIELD.startTime]}`;
}

function birthByPs(pid: number): string | undefined {
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  const line = execFileSync('ps', ['-o', 'stat=,lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env,
  }).trim();
  return line.startsWith('Z') ? undefined : `${hostname()} ${line.replace(/^\S+\s+/, '')}`;
}

function recordPath(directory: string, name: string): string {
  return join(directory, `${name}.pid`);
}

export function noteProcess(directory: string, name: string, pid: number): void {
  const path = recordPath(directory, name);
  const temporary = `${path}.${process.pid}`;
  try {
    writeFileSync(temporary, `${pid}\n${birthOf(pid)}\n`, { mode: 0o600 });
    renameSync(temporary, path);
  } catch (cause) {
    throw new MachineFault(`cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** The pid that was noted under this name, if that very process is alive. */
export function liveProcess(directory: string, name: string): number | undefined {
  const path = recordPath(directory, name);
  if (!existsSync(path)) return undefined;
  const [pid, birth] = readFileSync(path, 'utf8').split('\n');
  return /^[1-9]\d*$/.test(pid) && birth && birthOf(Number(pid)) === birth ? Number(pid) : undefined;
}

/** `kill -9` for each of these that is alive. Returns their names, once they are gone. */
export async function killProcesses(directory: string, names: readonly string[]): Promise<string[]> {
  const killed = names.filter((name) => signal(liveProcess(directory, name)));
  const deadline = performance.now() + DEATH_TIMEOUT_MS;
  for (const name of killed) {
    while (liveProcess(directory, name) !== undefined) {
      if (performance.now() > deadline) throw new MachineFault(`${name} is still there after SIGKILL`);
      await sleep(10);
    }
  }
  return killed;
}

function signal(pid: number | undefined): boolean {
  try {
    return pid !== undefined && process.kill(pid, 'SIGKILL');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
    throw new MachineFault(`cannot kill process ${pid}: ${messageOf(error)}`, { cause: error });
  }
}
