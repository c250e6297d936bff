import type { Claim, Figure, Lab, Paper } from '../claim.js';
import {
  cyclesEach,
  each,
  linesWritten,
  listed,
  type Metric,
  most,
  percent,
  throughput,
  told,
} from '../kit/measures.js';
import {
  against,
  KILN,
  MACHINE,
  meanAgainst,
  OPTIMAL,
  of,
  SCALE,
  SP,
  type System,
  TXCACHE,
  WORKLOAD_NAMES,
} from './experiments.js';

const stalledShare: Metric = (run) => each('txcacheStallCycles')(run) / cyclesEach(run);
const llcMissRate: Metric = ({ counters }) => counters.llcMisses / counters.l1Misses;
const cyclesPerEntry: Metric = (run) => cyclesEach(run) / each('txcacheEntries')(run);
const LARGER_CACHE = { settings: { 'llc.size': '1MiB' } };
const L1_CYCLES = 3;
const loadLatency: Metric = ({ counters }) => L1_CYCLES + counters.loadStallCycles / counters.loads;

function compared(
  name: string,
  paper: number,
  unit: Figure['unit'],
  metric: Metric,
  system: System,
  base = OPTIMAL,
): Figure {
  return { name, paper, unit, against: 1, measure: (lab) => meanAgainst(lab, metric, system, base) };
}

function speedOf(subject: string, system: System, paper: number, ...more: Figure[]): Claim {
  return {
    where: '§5.2, Figure 7',
    kind: 'time',
    subject: `The throughput of ${subject}`,
    figures: [compared('against optimal', paper, '%', throughput, system), ...more],
    explain: (lab) => told`By workload: ${byWorkload(lab, throughput, system, percent)}. Cycles of an optimal
      transaction: ${listed(WORKLOAD_NAMES, (name) => of(lab, cyclesEach, OPTIMAL, name))}.`,
  };
}

function byWorkload(
  lab: Lab,
  metric: Metric,
  system: System,
  show?: (value: number) => string,
): Promise<string> {
  return listed(WORKLOAD_NAMES, (name) => against(lab, metric, system, OPTIMAL, name), show);
}

function writesMoreThan(name: string, system: System, base: System): Figure {
  return { ...compared(name, 1, 'x', linesWritten, system, base), against: undefined, bound: 'at least' };
}

const CLAIMS: readonly Claim[] = [
  speedOf('the transaction cache', TXCACHE, 0.985),
  speedOf('`kiln`', KILN, 0.878, compared('against txcache', 0.878 / 0.985, '%', throughput, KILN, TXCACHE)),
  speedOf('software logging', SP, 0.316),
  {
    where: '§5.2',
    kind: 'time',
    subject: 'The time for which stores wait at a full transaction cache of 4 KiB',
    figures: [
      {
        name: 'sps',
        paper: 0.0067,
        unit: '%',
        against: 0,
        measure: (lab) => of(lab, stalledShare, TXCACHE, 'sps'),
      },
      {
        name: 'the most of any other',
        paper: 0.0067,
        unit: '%',
        bound: 'at most',
        measure: (lab) =>
          most(
            WORKLOAD_NAMES.filter((name) => name !== 'sps').map((name) =>
              of(lab, stalledShare, TXCACHE, name),
            ),
          ),
      },
    ],
    explain: (
      lab,
    ) => told`In sps a core stores to NVM once in ${of(lab, cyclesPerEntry, TXCACHE, 'sps')} cycles, since it waits for each
      miss, and 64 entries drain far faster. With 3 entries it waits for ${of(lab, stalledShare, { ...TXCACHE, options: { entries: 3 } }, 'sps').then(percent)} of the time.`,
  },
  {
    where: '§5.2, Figure 8',
    kind: 'count',
    subject: "The miss rate of `kiln`'s shared cache",
    figures: [
      compared('against optimal', 1.16, 'x', llcMissRate, KILN),
      compared('against txcache', 1.16, 'x', llcMissRate, KILN, TXCACHE),
    ],
    explain: (
      lab,
    ) => told`By workload: ${byWorkload(lab, llcMissRate, KILN)}. A transaction pins ${listed(WORKLOAD_NAMES, (name) => of(lab, each('dtxFlushes'), KILN, name))}
      lines, of 8,192 in the cache, and only from its flush to its commit.`,
  },
  {
    where: '§5.2, Figure 9',
    kind: 'count',
    subject: 'Writes to NVM of software logging',
    figures: [compared('against optimal', 20, 'x', linesWritten, SP)],
    explain: (
      lab,
    ) => told`By workload: ${byWorkload(lab, linesWritten, SP)}. The ratio follows how often optimal evicts, and so the size of the
      data against the cache, which the paper does not give. With a cache of 1 MiB, a transaction of btree writes
      ${of(lab, linesWritten, { ...SP, ...LARGER_CACHE }, 'btree')} lines on sp, and
      ${of(lab, linesWritten, { ...OPTIMAL, ...LARGER_CACHE }, 'btree')} on optimal.`,
  },
  {
    where: '§5.2, Figure 9',
    kind: 'count',
    subject: 'The order of the four by their writes to NVM',
    figures: [
      writesMoreThan('sp / txcache', SP, TXCACHE),
      writesMoreThan('txcache / kiln', TXCACHE, KILN),
      writesMoreThan('kiln / optimal', KILN, OPTIMAL),
    ],
  },
  {
    where: '§5.2, Figure 10',
    kind: 'time',
    subject: "The latency of `kiln`'s loads",
    figures: [
      compared('against optimal', 2.41, 'x', loadLatency, KILN),
      compared('against txcache', 2.3, 'x', loadLatency, KILN, TXCACHE),
    ],
    explain: (
      lab,
    ) => told`By workload: ${byWorkload(lab, loadLatency, KILN)}. In the paper's out-of-order core, loads are in flight while a
      commit blocks them. Here none is issued until it retires, and those cycles are the commit's:
      ${listed(WORKLOAD_NAMES, (name) => of(lab, each('dtxPrepareCycles', 'dtxCommitCycles'), KILN, name))} for each transaction.`,
  },
];

export const paper: Paper = {
  id: 'txcache',
  title: 'Leave the Cache Hierarchy Operation as It Is: A New Persistent Memory Accelerating Approach',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
