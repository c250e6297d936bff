import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export interface LiveProcess {
  pid: number;
  parent: number;
  commandLine: string;
}

/** Children, their children and so on. Ask while `pid` lives: orphans get a new parent. */
export function descendantsOf(pid: number): LiveProcess[] {
  const all = liveProcesses();
  const below = (ancestor: number): LiveProcess[] =>
    all.filter(({ parent }) => parent === ancestor).flatMap((child) => [child, ...below(child.pid)]);
  return below(pid);
}

/** A zombie is not alive. In a container whose first process reaps nothing, it stays one for good. */
export function isAlive(pid: number): boolean {
  return liveProcesses().some((candidate) => candidate.pid === pid);
}

/** `what` finishes the sentence "gave up waiting until ...". */
export async function waitUntil(
  condition: () => boolean | Promise<boolean>,
  what = String(condition),
  deadlineMs = 20_000,
): Promise<void> {
  const end = performance.now() + deadlineMs;
  while (!(await condition())) {
    if (performance.now() > end) throw new Error(`gave up waiting until ${what}, after ${deadlineMs} ms`);
    await sleep(20);
  }
}

/** Slim Linux images have no `ps`, and macOS has no /proc. */
function liveProcesses(): LiveProcess[] {
  if (!existsSync('/proc/self/stat')) return readPs();
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap(readProcEntry);
}

function readProcEntry(pid: string): LiveProcess[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // The name before these fields may itself hold spaces and brackets.
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (state === 'Z' || state === 'X') return [];
    const commandLine = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim();
    return [{ pid: Number(pid), parent: Number(parent), commandLine }];
  } catch {
    // It ended after the directory was listed.
    return [];
  }
}

function readPs(): LiveProcess[] {
  const args = ['-Aww', '-o', 'pid=,ppid=,stat=,args='];
  return execFileSync('ps', args, { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent, , ...words]) => ({
      pid: Number(pid),
      parent: Number(parent),
      commandLine: words.join(' '),
    }))
    .filter(({ commandLine }) => commandLine !== `ps ${args.join(' ')}`);
}
