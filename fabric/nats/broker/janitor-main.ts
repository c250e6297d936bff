/**
 * The janitor process: `node janitor-main.js DIRECTORY [NATS_SERVER]`.
 *
 * A process that gets SIGKILL cannot clean up, but the kernel closes its pipes. So the end of standard
 * input is the one thing that makes the janitor stop the server and remove the directory.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeExit, type JanitorReport, RELEASE } from './janitor-protocol.js';
import { configurationPath, removePrivateDirectory } from './private-directory.js';

const STRAGGLER_GRACE_MS = 1000;

function report(message: JanitorReport): void {
  process.stdout.write(`${JSON.stringify(message)}\n`);
}

function startServer(executable: string, directory: string): ChildProcess {
  // Port -1 has the kernel pick a free one, which the server then logs.
  const args = ['--config', configurationPath(directory), '--addr', '127.0.0.1', '--port', '-1'];
  const server = spawn(executable, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let lastLine = '';
  createInterface({ input: server.stderr }).on('line', (line) => {
    lastLine = line;
    const port = /Listening for client connections on \S+:(\d+)/.exec(line)?.[1];
    if (port && server.pid) report({ kind: 'listening', pid: server.pid, port: Number(port) });
  });
  server.on('error', (error) =>
    report({ kind: 'died', reason: `cannot run ${executable}: ${error.message}` }),
  );
  server.on('close', (status, signal) => {
    const lastWords = signal === null && lastLine !== '' ? `: ${lastLine}` : '';
    report({ kind: 'died', reason: `${executable} ${describeExit(status, signal)}${lastWords}` });
  });
  return server;
}

/** The server keeps nothing worth saving, and SIGKILL also ends one that has been stopped. */
async function stopServer(server: ChildProcess): Promise<void> {
  if (server.kill('SIGKILL')) await once(server, 'exit');
  server.stderr?.destroy();
}

async function main(directory: string, executable: string | undefined): Promise<void> {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  // A report to a caller that has died must not end the clean-up.
  process.stdout.on('error', () => {});

  const server = executable === undefined ? undefined : startServer(executable, directory);
  const farewell = await text(process.stdin).catch(() => '');
  if (server) await stopServer(server);
  if (farewell !== RELEASE) await outwaitStragglers(directory);
  await removePrivateDirectory(directory);
}

/** The actors of a dead caller are only now exiting, and one may make its folder again after a removal. */
async function outwaitStragglers(directory: string): Promise<void> {
  await removePrivateDirectory(directory).catch(() => {});
  await sleep(STRAGGLER_GRACE_MS);
}

await main(process.argv[2], process.argv[3]);
