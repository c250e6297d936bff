/** `npm run soak`: kills random processes of a standing cluster at random moments, and has each run recovered. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { BROKER } from '../../fabric/nats/broker/standing-server.js';
import { killProcesses } from '../../fabric/nats/process-record.js';
import { Random } from '../../machine/random.js';
import { ExitStatus } from '../../services/coordinator/exit-status.js';
import { wholeNumber } from '../../services/coordinator/input/run-request.js';
import type { Run } from '../../services/coordinator/run-result.js';
import { StateDirectory } from '../../services/coordinator/standing/state-directory.js';
import { surveyCluster } from '../../services/coordinator/standing/status.js';
import { Command } from './command.js';
import { liveProcesses } from './processes.js';

const MACHINE = ['sockets=2', 'l1.size=2KiB', 'llc.size=16KiB', 'memctl.queue=4'].flatMap((setting) => [
  '--set',
  setting,
]);
const WORK = ['--transactions', '1000000', '-p', 'accounts=24', '-p', 'writes=3', '-p', 'receipts=0.3'];
/** Logs so small that replay is nearly always under way. */
const SPHT = ['--option', 'replayers=2', '--option', 'logSize=1KiB', '--option', 'chunkSize=256'];
const DESIGNS = ['lad', 'spht-fl', 'undo'];
const RECOVERY_PHASES = ['DRAIN_QUEUES', 'POWER_UP_UNITS', 'RECOVER'];
const COORDINATOR = 'the coordinator';
const MAX_WORK_MS = 700;
const SHARE_KILLED_AGAIN = 0.35;

class Soak {
  readonly tally = { kills: 0, insideReplay: 0, insideRecovery: 0, runs: 0, commits: 0 };
  readonly state = new StateDirectory({ state: mkdtempSync(join(tmpdir(), 'brownout-soak-')) });

  constructor(
    private readonly random: Random,
    private readonly kills: number,
  ) {}

  start(...words: string[]): Command {
    return new Command([...words, '--state', this.state.path, '--json']);
  }

  private drawVictims(): string[] {
    const { random, state } = this;
    const { seats } = state.topologyOf(state.readManifest());
    const [one, another] = [random.pick(...seats), random.pick(...seats)];
    const socket = seats.filter((seat) => seat.socket === one.socket);
    const names = (victims: typeof seats): string[] => victims.map(({ name }) => name);
    const everything = [...names(seats), BROKER, COORDINATOR];
    return random.pick(
      ...[[one], [one], [one], [one, another], socket, seats].map(names),
      [BROKER],
      [COORDINATOR],
      everything,
    );
  }

  private async kill(command: Command): Promise<string> {
    const victims = this.drawVictims();
    if (victims.includes(COORDINATOR)) command.kill();
    await killProcesses(this.state.path, victims);
    this.tally.kills++;
    return victims.length > 2 ? `${victims.length} processes` : victims.join(' and ');
  }

  /** It is known only where the leading replayer has survived. */
  private async wasReplaying(): Promise<boolean> {
    const { actors } = await surveyCluster(this.state);
    return actors.some(({ counters = {} }) => counters.replayRoundsBegun > (counters.replayRounds ?? 0));
  }

  /** Returns the commits that its coordinator had seen. */
  private async killWork(subject: readonly string[], story: string[]): Promise<number> {
    const run = this.start('run', '--attach', ...subject, ...WORK, '--seed', String(this.random.below(1e6)));
    if (await run.reaches('WORK')) {
      await sleep(this.random.below(MAX_WORK_MS));
      story.push(await this.kill(run));
    }
    // A mutant may fail before anything is killed. Recovery then says so again.
    const status = await run.expect(ExitStatus.fault, ExitStatus.violation, null);
    if (status === ExitStatus.fault && (await this.wasReplaying())) {
      this.tally.insideReplay++;
      story.push('(inside replay)');
    }
    return Number(/after (\d+) commits/.exec(run.error)?.[1] ?? 0);
  }

  private async killRecovery(story: string[]): Promise<void> {
    const recovery = this.start('recover');
    if (
      await recovery.reaches(this.random.pick(...RECOVERY_PHASES, 'RECOVER', 'RECOVER', 'INSPECT', 'WORK'))
    ) {
      await sleep(this.random.below(20));
      const phase = recovery.phases.at(-1) as string;
      story.push(`then ${await this.kill(recovery)} in ${phase}`);
      if (RECOVERY_PHASES.includes(phase)) this.tally.insideRecovery++;
    }
    await recovery.expect(ExitStatus.ok, ExitStatus.violation, ExitStatus.fault, null);
  }

  /** Returns what was violated, if anything. */
  async round(design: string, mutant: readonly string[]): Promise<string | undefined> {
    const story: string[] = [];
    const seen = await this.killWork(
      ['--design', design, ...mutant, ...(design.startsWith('spht') ? SPHT : [])],
      story,
    );
    while (this.tally.kills < this.kills && this.random.fraction() < SHARE_KILLED_AGAIN)
      await this.killRecovery(story);
    const recovery = this.start('recover');
    await recovery.expect(ExitStatus.ok, ExitStatus.violation);
    const { verdict, committed, violations } = JSON.parse(recovery.stdout) as Run;
    console.log(
      `${this.tally.kills}. ${design}: killed ${story.join(' ')}; ${committed} commits; ${verdict}`,
    );
    if (committed < seen)
      throw new Error(`recovery knew of ${committed} commits, and ${seen} had been reported`);
    this.tally.runs++;
    this.tally.commits += committed;
    return violations.at(0) && `${violations[0].kind}: ${violations[0].message}`;
  }

  /** The state stays where something went wrong. */
  async end(keepsState: boolean): Promise<void> {
    await this.start('down', ...(keepsState ? [] : ['--remove'])).expect(ExitStatus.ok);
    const left = liveProcesses().filter(({ commandLine }) => commandLine.includes(this.state.path));
    if (left.length > 0) throw new Error(`down has left processes: ${left.map(({ pid }) => pid).join(', ')}`);
    if (keepsState) console.log(`the state is kept in ${this.state.path}`);
  }
}

export async function runSoak(args: string[]): Promise<string> {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({ args, options: { kills: text, seed: text, design: text, mutant: text } });
  const kills = wholeNumber(values.kills, '--kills', 1) ?? 200;
  const designs = values.design?.split(',') ?? DESIGNS;
  const soak = new Soak(new Random(wholeNumber(values.seed, '--seed', 0) ?? 1, 'soak'), kills);
  let isInterrupted = false;
  process.once('SIGINT', () => {
    isInterrupted = true;
  });
  let violation: string | undefined;
  let hasHeld = false;
  try {
    await soak.start('up', ...MACHINE).expect(ExitStatus.ok);
    while (soak.tally.kills < kills && violation === undefined && !isInterrupted)
      violation = await soak.round(
        designs[soak.tally.runs % designs.length],
        values.mutant ? ['--mutant', values.mutant] : [],
      );
    hasHeld = violation === undefined;
  } finally {
    await soak.end(!hasHeld);
  }
  if (violation) process.exitCode = ExitStatus.violation;
  const { tally } = soak;
  return (
    `${tally.kills} kills in ${tally.runs} runs with ${tally.commits} commits; at least ${tally.insideReplay} inside replay, ` +
    `and ${tally.insideRecovery} inside recovery. ${violation ?? 'No commit was lost, nothing hung, and no process is left.'}`
  );
}
