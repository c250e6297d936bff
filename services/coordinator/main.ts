#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError, MachineFault, messageOf } from '../../machine/errors.js';
import { runCli } from './cli.js';
import { ExitStatus, Interrupted, ViolationFound } from './exit-status.js';
import { tuneV8 } from './v8-flags.js';

/** Says what went wrong, and returns the exit status for it. Only a fault of our own gets a stack trace. */
function report(error: unknown): number {
  if (error instanceof Interrupted) return error.exitStatus;
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitStatus.ok : ExitStatus.wrongInput;
  const isExpected = [InputError, MachineFault, ViolationFound].some((kind) => error instanceof kind);
  process.stderr.write(
    `error: ${isExpected || !(error instanceof Error) ? messageOf(error) : error.stack}\n`,
  );
  if (error instanceof ViolationFound) return ExitStatus.violation;
  return error instanceof InputError ? ExitStatus.wrongInput : ExitStatus.fault;
}

// Node's own status for a crash is 1, which here would claim a violation.
process.on('uncaughtException', (error) => process.exit(report(error)));
// A reader that has seen enough, such as `head`, is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : report(error)),
);

tuneV8();
await runCli(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = report(error);
  // A connection that never came up can keep its socket, and with it this process.
  if (process.exitCode === ExitStatus.fault) process.exit();
});
