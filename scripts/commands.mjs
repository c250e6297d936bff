import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** A step of the set-up failed. The message is all that the user needs. */
export class SetupError extends Error {}

/**
 * Standard output belongs to the program that the user asked for, so the set-up speaks on standard error.
 * @param {string} message
 * @returns {void}
 */
export function say(message) {
  console.error(message);
}

/**
 * @param {string} path relative to the package's root
 * @returns {any}
 */
export function readJson(path) {
  return JSON.parse(readFileSync(join(root, path), 'utf8'));
}

/**
 * Runs a step of the set-up, which must succeed. All of its output goes to standard error.
 * @param {string} command
 * @param {string[]} args
 * @param {string} cwd
 * @returns {void}
 */
export function runStep(command, args, cwd = root) {
  const result = spawnSync(command, args, { cwd, stdio: ['ignore', 2, 2] });
  if (result.status === 0) return;
  const cause = result.error?.message ?? `status ${exitStatus(result)}`;
  throw new SetupError(`"${[command, ...args].join(' ')}" failed: ${cause}`);
}

/**
 * Runs a Node program in the package's root, on this process's own input and output.
 * @param {string} program
 * @param {string[]} args
 * @returns {number} its exit status
 */
export function runNode(program, args) {
  return exitStatus(spawnSync(process.execPath, [program, ...args], { cwd: root, stdio: 'inherit' }));
}

/**
 * Runs a Node program in this very process, in the directory where the user called npm. With no parent
 * in between, it gets each signal exactly once, and its exit status is the one that npm sees.
 * @param {string} program
 * @param {string[]} args
 * @returns {Promise<void>}
 */
export async function become(program, args) {
  process.chdir(process.env.INIT_CWD ?? '.');
  process.argv = [process.execPath, program, ...args];
  await import(pathToFileURL(program).href);
}

/**
 * Ends the process if the set-up fails: with 3, since the command line reserves 1 for a violation.
 * @param {() => void} steps
 * @returns {void}
 */
export function exitOnSetupError(steps) {
  try {
    steps();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    say(`brownout: ${error.message}`);
    process.exit(3);
  }
}

/**
 * @param {{ status: number | null, signal: NodeJS.Signals | null }} result
 * @returns {number} the status as a shell would report it
 */
function exitStatus({ status, signal }) {
  return signal === null ? (status ?? 127) : 128 + constants.signals[signal];
}
