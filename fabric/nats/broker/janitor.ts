import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { describeExit, type JanitorReport, type Listening, RELEASE } from './janitor-protocol.js';
import { compiledPath } from './package-root.js';
import { removePrivateDirectory } from './private-directory.js';

/** The caller's side of the janitor process, which owns a directory and, given an executable, a server. */
export class Janitor {
  /** Settles only if a server was asked for, and came up. */
  readonly listening: Promise<Listening>;
  /** Why the server or the janitor ended, whether asked to or not. */
  readonly death: Promise<string>;
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly ended: Promise<string>;

  constructor(
    private readonly directory: string,
    executable?: string,
  ) {
    const args = [compiledPath('janitor-main.js'), directory, ...(executable ? [executable] : [])];
    // In a process group of their own, janitor and server get no signal that is meant for the caller's
    // group. Ctrl-C then does not look like a broker that failed.
    this.child = spawn(process.execPath, args, { detached: true, stdio: ['pipe', 'pipe', 'ignore'] });
    // Writing to a dead janitor fails, and `ended` already tells of that.
    this.child.stdin.on('error', () => {});
    this.ended = this.watchProcess();
    this.listening = this.firstReport('listening');
    this.death = Promise.race([this.firstReport('died').then(({ reason }) => reason), this.ended]);
  }

  async release(): Promise<void> {
    this.child.stdin.end(RELEASE);
    await this.ended;
    // A janitor that was killed has left the directory behind.
    await removePrivateDirectory(this.directory);
  }

  private firstReport<Kind extends JanitorReport['kind']>(
    kind: Kind,
  ): Promise<Extract<JanitorReport, { kind: Kind }>> {
    return new Promise((resolve) => {
      createInterface({ input: this.child.stdout }).on('line', (line) => {
        const report = JSON.parse(line);
        if (report.kind === kind) resolve(report);
      });
    });
  }

  private watchProcess(): Promise<string> {
    return new Promise((resolve) => {
      this.child.on('error', (error) => resolve(`cannot start the broker's janitor: ${error.message}`));
      this.child.on('exit', (status, signal) => {
        this.killOrphans();
        resolve(`the broker's janitor ${describeExit(status, signal)}`);
      });
    });
  }

  /** A group's id is not reused while it has a member, so this reaches what the janitor started. */
  private killOrphans(): void {
    if (this.child.pid === undefined) return;
    try {
      process.kill(-this.child.pid, 'SIGKILL');
    } catch {
      // The group is empty, as it is after every orderly end.
    }
  }
}
