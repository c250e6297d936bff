import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MachineFault, messageOf } from '../../machine/errors.js';
import { noteProcess } from './process-record.js';

/** A process that outlives this one, with its pid and its log in a directory. */
export class BackgroundProcess {
  /** Settles only if it ends while this one lives, with its last words. */
  readonly ended: Promise<string>;
  private readonly logPath: string;

  constructor(directory: string, name: string, [executable, ...args]: readonly string[], env = process.env) {
    this.logPath = join(directory, `${name}.log`);
    const log = this.openLog();
    const child = spawn(executable, args, {
      cwd: directory,
      env,
      detached: true,
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    child.unref();
    this.ended = new Promise((resolve) => {
      child.once('error', (error) => resolve(`${name} could not be started: ${error.message}`));
      child.once('exit', (status, signal) =>
        resolve(
          signal
            ? `${name} was killed by ${signal}`
            : `${name} exited with status ${status}: ${this.lastLine}`,
        ),
      );
    });
    this.note(child, directory, name);
  }

  private openLog(): number {
    try {
      return openSync(this.logPath, 'w', 0o600);
    } catch (cause) {
      throw new MachineFault(`cannot write ${this.logPath}: ${messageOf(cause)}`, { cause });
    }
  }

  /** Nobody could ever end a process that has not been noted. */
  private note(child: ChildProcess, directory: string, name: string): void {
    try {
      if (child.pid !== undefined) noteProcess(directory, name, child.pid);
    } catch (error) {
      child.kill('SIGKILL');
      throw error;
    }
  }

  get log(): string {
    try {
      return readFileSync(this.logPath, 'utf8');
    } catch {
      return '';
    }
  }

  private get lastLine(): string {
    const line = this.log.trim().split('\n').at(-1) ?? '';
    return /"msg":"(.*)"}$/.exec(line)?.[1] ?? line;
  }
}
