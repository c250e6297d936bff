/** Measurements of real processes over a real broker. They read /proc, and so need Linux. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { obtainBroker } from '../../fabric/nats/broker/broker.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { Command } from '../soak/command.js';
import type { Reading } from './local-probes.js';

const ROUND_TRIPS = 10_000;
const PAYLOAD = new Uint8Array(100);
const TRANSACTIONS = 2000;
const SETTLE_MS = 1000;
const IDLE_MS = 2000;
const TICKS_PER_SECOND = 100;

/** The far end of `bareHop`. */
export async function echo(): Promise<void> {
  const connection = await connectToBroker(process.env.NATS_URL ?? '', 'echo');
  connection.subscribe('ping', { callback: (_, { data }) => connection.publish('pong', data) });
  await connection.flush();
  process.send?.('ready');
  await connection.closed();
}

/** From one process to another. */
export async function bareHop(): Promise<Reading> {
  const broker = await obtainBroker({ ...process.env, NATS_URL: '' });
  const partner = fork(process.argv[1], ['echo'], { env: { ...process.env, NATS_URL: broker.url } });
  try {
    await once(partner, 'message');
    const connection = await connectToBroker(broker.url, 'bench');
    const started = performance.now();
    const pongs = connection.subscribe('pong', { max: ROUND_TRIPS });
    connection.publish('ping', PAYLOAD);
    for await (const _ of pongs) connection.publish('ping', PAYLOAD);
    const seconds = (performance.now() - started) / 1000 / (2 * ROUND_TRIPS);
    await connection.close();
    return { seconds };
  } finally {
    partner.kill();
    await broker.release();
  }
}

function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

function residentBytesOf(pid: number): number {
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
}

/** Of the actor that has the most. */
async function whileIdle(pids: readonly number[]): Promise<{ bytes: number; cpuShare: number }> {
  await sleep(SETTLE_MS);
  const before = pids.map(cpuSecondsOf);
  await sleep(IDLE_MS);
  const cpuSeconds = Math.max(...pids.map((pid, i) => cpuSecondsOf(pid) - before[i]));
  return { bytes: Math.max(...pids.map(residentBytesOf)), cpuShare: cpuSeconds / (IDLE_MS / 1000) };
}

/** A run with one thread on the default machine, and its actors after it. */
export async function clusterMessage(): Promise<Reading & { cpuShare: number }> {
  const state = mkdtempSync(join(tmpdir(), 'brownout-bench-'));
  const output = async (words: string): Promise<string> => {
    const command = new Command([...words.split(' '), '--state', state, '--json']);
    await command.expect(0);
    return command.stdout;
  };
  try {
    const { actors } = JSON.parse(await output('up'));
    const run = JSON.parse(
      await output(`run --attach --design lad --threads 1 --transactions ${TRANSACTIONS}`),
    );
    const idle = await whileIdle(actors.map(({ pid }: { pid: number }) => pid));
    return { seconds: run.wallSeconds / run.counters.messages, ...idle };
  } finally {
    await output('down');
    rmSync(state, { recursive: true, force: true });
  }
}
