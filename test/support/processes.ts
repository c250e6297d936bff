import { setTimeout as sleep } from 'node:timers/promises';
import { type LiveProcess, liveProcesses } from '../../bench/soak/processes.js';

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
