import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { MachineFault, messageOf } from '../../../machine/errors.js';

/** All that a broker leaves on disk lies in one directory, which `mkdtemp` makes with mode 0700. */
export function createPrivateDirectory(): string {
  try {
    const directory = mkdtempSync(resolve(tmpdir(), 'brownout-'));
    mkdirSync(scratchPath(directory), { mode: 0o700 });
    return directory;
  } catch (cause) {
    throw new MachineFault(`cannot make a directory for the cluster: ${messageOf(cause)}`, { cause });
  }
}

export function scratchPath(directory: string): string {
  return join(directory, 'scratch');
}

export function configurationPath(directory: string): string {
  return join(directory, 'nats.conf');
}

/** The token goes to the server in a file, because every user of a host can read a command line. */
export function writeFreshToken(path: string): string {
  const token = randomBytes(32).toString('hex');
  try {
    writeFileSync(path, `authorization { token: "${token}" }\n`, { mode: 0o600 });
  } catch (cause) {
    throw new MachineFault(`cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
  return token;
}

/** Retries, since actors that are on their way out may still add files. */
export function removePrivateDirectory(directory: string): Promise<void> {
  return rm(directory, { recursive: true, force: true, maxRetries: 15, retryDelay: 50 });
}
