/** `npm run bench -- spht`: the tables of docs/designs/spht.md. They are in emulated time, and so the same on any host. */
import { WORD_BYTES } from '../machine/bytes.js';
import { resolveSpec } from '../services/coordinator/assembly.js';
import { type RunFlags, requestFrom } from '../services/coordinator/input/run-request.js';
import { run } from '../services/coordinator/run.js';
import type { Run } from '../services/coordinator/run-result.js';

/** Two sockets with Optane, and the paper's 22 MB of shared cache on each. */
const MACHINE = { machine: 'optane', set: ['llc.size=44MiB', 'llc.ways=11'] };
const DESIGNS = ['spht-nl', 'spht-fl', 'spht-bl', 'nv-htm', 'dudetm', 'cc-htm'];
const THREADS = [1, 4, 16, 64];
const TRANSACTIONS_PER_THREAD = 100;
const MIN_TRANSACTIONS = 1600;
const REPLAYERS = [1, 2, 4, 8, 16];
const PLACEMENTS = ['numa', 'blind'];

async function measure(flags: RunFlags): Promise<Run> {
  const result = await run(resolveSpec(requestFrom({ ...MACHINE, ...flags }, console.warn).spec));
  if (result.verdict !== 'ok') throw new Error(`${flags.design}: ${result.violations[0].message}`);
  return result;
}

function perMillion(count: number, cycles: number): string {
  return Math.round((count / cycles) * 1e6).toLocaleString('en-US');
}

function markdown([heading, ...rows]: readonly string[][]): string {
  return [heading, heading.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

async function throughputTable(): Promise<string> {
  const rows = [['transactions in a million cycles, by threads', ...THREADS.map(String)]];
  for (const design of DESIGNS) {
    const row = [design];
    for (const threads of THREADS) {
      const transactions = Math.max(MIN_TRANSACTIONS, threads * TRANSACTIONS_PER_THREAD);
      const size = { threads: String(threads), transactions: String(transactions) };
      const { committed, cycles } = await measure({ design, ...size, property: ['accounts=4096'] });
      row.push(perMillion(committed, cycles));
    }
    rows.push(row);
  }
  return markdown(rows);
}

async function replayTable(): Promise<string> {
  const rows = [['logged writes replayed in a million cycles, by replayers', ...REPLAYERS.map(String)]];
  for (const placement of PLACEMENTS) {
    const [speeds, remote] = [[placement], [`${placement}: bytes that crossed sockets`]];
    for (const replayers of REPLAYERS) {
      const { counters } = await measure({
        design: 'spht-fl',
        transactions: '4000',
        property: ['accounts=65536', 'writes=5'],
        option: [`replayers=${replayers}`, `placement=${placement}`],
      });
      speeds.push(perMillion(counters.replayBytes / WORD_BYTES, counters.replayCycles));
      remote.push(`${Math.round((100 * counters.replayRemoteBytes) / counters.replayBytes)}%`);
    }
    rows.push(speeds, remote);
  }
  return markdown(rows);
}

export async function reportSpht(): Promise<string> {
  return `${await throughputTable()}\n\n${await replayTable()}`;
}
