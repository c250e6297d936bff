import { type ChildProcess, spawn } from 'node:child_process';

export interface Launch {
  /** The script that runs one actor. */
  readonly script: string;
  readonly cluster: string;
  readonly stateDirectory: string;
  /** It may carry credentials, so it travels in the environment and not on a command line. */
  readonly brokerUrl: string;
}

/** The OS processes of a cluster's actors. Each ends by itself when its standard input closes, as when we die. */
export class ActorProcesses {
  private readonly running = new Map<ChildProcess, Promise<void>>();

  constructor(
    private readonly launch: Launch,
    private readonly onDeath: (reason: string) => void,
  ) {}

  start(name: string): number | undefined {
    const { script, cluster, stateDirectory, brokerUrl } = this.launch;
    const child = spawn(process.execPath, [script, name, cluster, stateDirectory], {
      env: { ...process.env, NATS_URL: brokerUrl },
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    const ended = new Promise<void>((resolve) => {
      const onEnd = (how: string): void => {
        if (this.running.delete(child) && !child.killed) this.onDeath(`${name} ${how}`);
        resolve();
      };
      child.once('error', (error) => onEnd(`could not be started: ${error.message}`));
      child.once('exit', (code, signal) =>
        onEnd(signal ? `was killed by ${signal}` : `exited with status ${code}`),
      );
    });
    this.running.set(child, ended);
    return child.pid;
  }

  /** `kill -9` for each, and a wait until they are gone and their journals are unlocked. */
  async killAll(): Promise<void> {
    for (const child of this.running.keys()) child.kill('SIGKILL');
    await Promise.all(this.running.values());
  }
}
