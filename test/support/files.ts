import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, onTestFinished } from 'vitest';

/** Other projects' files, which may lie beside the checkout. */
export const OUTSIDE_DATA = fileURLToPath(new URL('../../../shared/data', import.meta.url));

export function describeWithOutsideData(name, body) {
  if (existsSync(OUTSIDE_DATA)) describe(name, body);
  else describe.skip(`${name} (skipped: the outside data is absent)`, body);
}

/** A directory that lasts as long as the running test. */
export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'brownout-test-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function scratchFile(name, contents) {
  const path = join(scratchDirectory(), name);
  if (contents !== undefined) writeFileSync(path, contents);
  return path;
}
