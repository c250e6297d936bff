import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = fileURLToPath(new URL('../../dist/services/coordinator/main.js', import.meta.url));

/** Starts any program, and gathers its output. */
export function launch([executable, ...args], options = {}) {
  const child = spawn(executable, args, {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
    // Tests reach no outside host, and parsing a host's certificates would slow the start of every process.
    env: { ...(options.env ?? process.env), NODE_EXTRA_CA_CERTS: undefined },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const ended = new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output })));
  return { child, output, ended };
}

/** Starts the built command. `words` is a list, or a string whose words have no spaces. */
export function startUnwatched(words, options) {
  return launch([process.execPath, BIN, ...(typeof words === 'string' ? words.split(' ') : words)], options);
}

/** It ends with the running test at the latest. */
export function watched(started) {
  onTestFinished(() => started.child.kill('SIGKILL'));
  return started;
}

export function start(words, options) {
  return watched(startUnwatched(words, options));
}

export function brownout(words, options) {
  return start(words, options).ended;
}

export async function brownoutJson(words, options) {
  const result = await brownout(
    typeof words === 'string' ? `${words} --json` : [...words, '--json'],
    options,
  );
  if (result.stdout === '') throw new Error(`no output, with status ${result.status}: ${result.stderr}`);
  return { ...result, json: JSON.parse(result.stdout) };
}
