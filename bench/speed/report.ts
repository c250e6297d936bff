/** `npm run bench`: how fast the emulator runs on this host, beside its goals. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { coloursFor, figure, table, whole } from '../../services/coordinator/output/text.js';
import type { PROBES } from './probes.js';

const PROBE_MAIN = fileURLToPath(new URL('./probe-main.js', import.meta.url));
const ROUNDS = 3;
const MEGABYTE = 1e6;

type Probes = typeof PROBES;

interface Figure {
  readonly name: string;
  readonly goal: number;
  readonly value: number;
  readonly perSecond?: number;
}

function probe<K extends keyof Probes>(name: K, argument = 0): Awaited<ReturnType<Probes[K]>> {
  const words = [PROBE_MAIN, name, String(argument)];
  return JSON.parse(
    execFileSync(process.execPath, words, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
}

/** The host's speed drifts, so each round takes the yardstick anew, and both sides of a ratio are taken together. */
function* localFigures(isFirstRound: boolean): Generator<Figure> {
  const unit = probe('yardstick').seconds;
  const cost = (name: string, goal: number, { seconds }: { seconds: number }): Figure => ({
    name: `${name}, in yardstick events`,
    goal,
    value: seconds / unit,
    perSecond: 1 / seconds,
  });
  yield { name: 'the yardstick, in millions of events a second', goal: Number.NaN, value: 1e-6 / unit };
  yield cost('an access of memtest', 26, probe('memtestAccess'));
  const bank = probe('bankTransaction', 100_000);
  yield cost('a transaction of bank on lad', 800, bank);
  const state = probe('crashState', 1);
  yield cost('a crash state', 12_000, state);
  yield {
    name: 'the time with two jobs, against one',
    goal: 0.6,
    value: probe('crashState', 2).seconds / state.seconds,
  };
  yield {
    name: 'an event on 64 cores, against 4',
    goal: 1.5,
    value: probe('eventOn', 64).seconds / probe('eventOn', 4).seconds,
  };
  if (isFirstRound) yield* slowFigures(bank);
}

function* slowFigures(shortRun: { seconds: number; bytes?: number }): Generator<Figure> {
  const longRun = probe('bankTransaction', 1_000_000);
  const name = 'a million transactions, against 100,000';
  yield { name: `${name}: time`, goal: 12, value: (10 * longRun.seconds) / shortRun.seconds };
  yield { name: `${name}: memory`, goal: 1.5, value: Number(longRun.bytes) / Number(shortRun.bytes) };
  const growth = probe('crashStateWith', 256).seconds / probe('crashStateWith', 1).seconds;
  yield { name: 'a crash state with 256 MiB, against 1 MiB', goal: 3, value: growth };
  const load = probe('ycsbLoad');
  yield { name: 'loading a million YCSB records: seconds', goal: 20, value: load.seconds };
  yield {
    name: 'loading them: memory, against their heap',
    goal: 3,
    value: Number(load.bytes) / load.dataBytes,
  };
}

function* clusterFigures(): Generator<Figure> {
  const { seconds, bytes, cpuShare } = probe('clusterMessage');
  const value = seconds / probe('bareHop').seconds;
  yield { name: 'a message of the cluster, against a bare hop', goal: 2, value, perSecond: 1 / seconds };
  yield { name: 'an idle actor: MB', goal: 90, value: Number(bytes) / MEGABYTE };
  yield { name: 'an idle actor: % of a core', goal: 0, value: 100 * cpuShare };
}

function rowOf(readings: readonly Figure[]): string[] {
  const sorted = readings.toSorted((a, b) => a.value - b.value);
  const { name, goal, value, perSecond } = sorted[sorted.length >> 1];
  const spread =
    sorted.length > 1
      ? `${figure(sorted[0].value)} to ${figure(sorted[sorted.length - 1].value)}`
      : 'one run';
  const verdict = Number.isNaN(goal)
    ? ''
    : `${goal.toLocaleString('en-US')}${value > goal ? ', missed' : ''}`;
  return [name, figure(value), spread, verdict, perSecond === undefined ? '' : whole(perSecond)];
}

export function reportSpeed(): string {
  const hasCluster = process.platform === 'linux' && findServer(process.env) !== undefined;
  const figures: Figure[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    console.error(`round ${round} of ${ROUNDS}`);
    figures.push(...localFigures(round === 1), ...(hasCluster ? clusterFigures() : []));
  }
  const names = [...new Set(figures.map(({ name }) => name))];
  const rows = names.map((name) => rowOf(figures.filter((each) => each.name === name)));
  const text = table(['work', 'median', 'spread', 'at most', 'a second'], rows, coloursFor(process.stdout));
  return hasCluster ? text : `${text}\nThe cluster was skipped: it needs Linux and nats-server.`;
}
