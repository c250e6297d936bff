import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from 'fs-native-extensions';
import { MachineFault, messageOf } from '../../machine/errors.js';

const RETRY_MS = 25;

/**
 * Takes the kernel's exclusive lock on a file, which ends with the process however that ends. Returns what
 * releases it, or nothing if another process has held it all the while.
 */
export async function lockFile(path: string, patienceMs: number): Promise<(() => void) | undefined> {
  const fd = openLock(path);
  const deadline = performance.now() + patienceMs;
  while (!tryLock(fd)) {
    if (performance.now() >= deadline) return void closeSync(fd);
    await sleep(RETRY_MS);
  }
  return () => closeSync(fd);
}

function openLock(path: string): number {
  try {
    return openSync(path, 'a', 0o600);
  } catch (cause) {
    throw new MachineFault(`cannot open ${path}: ${messageOf(cause)}`, { cause });
  }
}
