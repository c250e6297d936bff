import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const BIN = fileURLToPath(new URL('../../dist/services/coordinator/main.js', import.meta.url));

/** Starts the built command. `words` is a list, or a string whose words have no spaces. */
export function start(words, options = {}) {
  const args = typeof words === 'string' ? words.split(' ') : words;
  const child = spawn(process.execPath, [BIN, ...args], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  onTestFinished(() => child.kill('SIGKILL'));
  const ended = new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output })));
  return { child, output, ended };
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
