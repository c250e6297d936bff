import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

export interface LiveProcess {
  pid: number;
  parent: number;
  commandLine: string;
}

/** Slim Linux images have no `ps`, and macOS has no /proc. */
export function liveProcesses(): LiveProcess[] {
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
