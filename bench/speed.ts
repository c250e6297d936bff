/** How fast the emulator runs on this host, with all checking on. */
import { resolveSpec } from '../services/coordinator/assembly.js';
import { type RunFlags, requestFrom } from '../services/coordinator/input/run-request.js';
import { coloursFor, table, whole } from '../services/coordinator/output/text.js';
import { run } from '../services/coordinator/run.js';
import type { Run } from '../services/coordinator/run-result.js';

const REPEATS = 5;

interface Benchmark {
  readonly name: string;
  readonly flags: RunFlags;
  count(result: Run): number;
}

const BENCHMARKS: readonly Benchmark[] = [
  {
    name: 'memtest accesses, 4 cores',
    flags: { design: 'volatile', workload: 'memtest', threads: '4', property: ['operations=250000'] },
    count: ({ counters }) => counters.loads + counters.stores,
  },
  {
    name: 'bank transactions on lad, 4 threads',
    flags: { design: 'lad', workload: 'bank', threads: '4', transactions: '50000' },
    count: ({ committed }) => committed,
  },
];

async function measure({ name, flags, count }: Benchmark): Promise<string[]> {
  const rates: number[] = [];
  for (let i = 0; i < REPEATS; i++) {
    const result = await run(resolveSpec(requestFrom(flags, console.warn).spec));
    if (result.verdict !== 'ok') throw new Error(`${name}: ${result.violations[0].message}`);
    rates.push(count(result) / result.wallSeconds);
  }
  rates.sort((a, b) => a - b);
  return [name, whole(rates[REPEATS >> 1]), `${whole(rates[0])} to ${whole(rates[REPEATS - 1])}`];
}

export async function reportSpeed(): Promise<string> {
  const rows: string[][] = [];
  for (const benchmark of BENCHMARKS) rows.push(await measure(benchmark));
  return table(['work', 'a second (median)', `range of ${REPEATS} runs`], rows, coloursFor(process.stdout));
}
