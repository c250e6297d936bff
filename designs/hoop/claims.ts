import type { Claim, Figure, Lab, Paper } from '../claim.js';
import {
  cyclesEach,
  each,
  geomean,
  linesWritten,
  type Metric,
  mean,
  ratio,
  throughput,
} from '../kit/measures.js';
import {
  ofCoalescing,
  ofEnergy,
  ofLatency,
  ofPeriods,
  ofReads,
  ofRecovery,
  ofTime,
  ofTraffic,
} from './causes.js';
import {
  FROM_THE_START,
  hoopOver,
  inOneCollection,
  MACHINE,
  of,
  periodOf,
  recoveryAt,
  SCALE,
  SYNTHETIC_NAMES,
  type Variation,
  WORKLOAD_NAMES,
} from './experiments.js';
import { millisecondsPerGigabyte, readsPerMiss, savedByCollection } from './metrics.js';

/** For each rival, `hoop` over it, as a geometric mean. */
function overRivals(
  metric: Metric,
  papers: Readonly<Record<string, number>>,
  variation?: Variation,
): Figure[] {
  return Object.entries(papers).map(([design, paper]) => ({
    name: design,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) => geomean(WORKLOAD_NAMES.map((name) => hoopOver(lab, metric, design, name, variation))),
  }));
}

function savedAfter(transactions: number, paper: number): Figure {
  return {
    name: `${transactions} transactions`,
    paper,
    unit: '%',
    against: 0,
    measure: (lab) =>
      mean(
        SYNTHETIC_NAMES.map((name) =>
          of(lab, savedByCollection, 'hoop', name, inOneCollection(transactions)),
        ),
      ),
  };
}

const PERIODS = [2, 5, 10, 14];

function cyclesWith(lab: Lab, period: number): Promise<number> {
  return geomean(
    SYNTHETIC_NAMES.map((name) => of(lab, cyclesEach, 'hoop', name, { options: periodOf(period) })),
  );
}

async function bestPeriod(lab: Lab): Promise<number> {
  const cycles = await Promise.all(PERIODS.map((period) => cyclesWith(lab, period)));
  return PERIODS[cycles.indexOf(Math.min(...cycles))];
}

function recoveryTime(lab: Lab, gigabytesPerSecond: number): Promise<number> {
  return of(lab, millisecondsPerGigabyte, 'hoop', 'vector', recoveryAt(gigabytesPerSecond));
}

const RIVALS = ['hw-redo', 'atom', 'ssp', 'lsm', 'lad'];

const CLAIMS: readonly Claim[] = [
  {
    where: '§IV-B, Figure 7a',
    kind: 'time',
    subject: 'Throughput of `hoop` over each rival, as a geometric mean',
    figures: overRivals(throughput, { 'hw-redo': 1.743, atom: 1.451, ssp: 1.338, lsm: 1.279, lad: 1.243 }),
    explain: (lab) => ofTime(lab, RIVALS),
  },
  {
    where: '§IV-B, §IV-C',
    kind: 'time',
    subject: '`hoop` against `volatile`',
    figures: [
      { ...overRivals(throughput, { volatile: 0.794 })[0], name: 'throughput' },
      { ...overRivals(cyclesEach, { volatile: 1.241 })[0], name: 'latency' },
    ],
    explain: (lab) => ofTime(lab, ['volatile']),
  },
  {
    where: '§IV-C, Figure 7b',
    kind: 'time',
    subject: "A transaction's latency on `hoop` over that on each rival",
    figures: overRivals(cyclesEach, { 'hw-redo': 0.549, atom: 0.472, ssp: 0.557, lsm: 0.395, lad: 0.784 }),
    explain: (lab) => ofLatency(lab, RIVALS),
  },
  {
    where: '§IV-D, Figure 8',
    kind: 'count',
    subject: 'Bytes written to NVM by `hoop`, over those of the hardware logs',
    figures: overRivals(linesWritten, { 'hw-redo': 1 / 2.1, atom: 1 / 1.9 }, FROM_THE_START),
    explain: (lab) => ofTraffic(lab, ['hw-redo', 'atom']),
  },
  {
    where: '§IV-D, Figure 8',
    kind: 'count',
    subject: 'The same over the other rivals',
    figures: overRivals(linesWritten, { ssp: 0.788, lsm: 0.875, lad: 0.884 }, FROM_THE_START),
    explain: (lab) => ofTraffic(lab, ['ssp', 'lsm', 'lad']),
  },
  {
    where: 'Table IV',
    kind: 'count',
    subject:
      'The share of stored words that one collection does not write home, as a mean over the synthetic workloads',
    figures: [
      savedAfter(10, 0.262),
      savedAfter(100, 0.512),
      savedAfter(1000, 0.732),
      savedAfter(10_000, 0.829),
    ],
    explain: ofCoalescing,
  },
  {
    where: '§IV-C',
    kind: 'count',
    subject: 'Reads of NVM for each miss of the shared cache',
    figures: [
      {
        name: 'mean',
        paper: 1.28,
        unit: '',
        against: 1,
        measure: (lab) => mean(WORKLOAD_NAMES.map((name) => of(lab, readsPerMiss, 'hoop', name))),
      },
    ],
    explain: ofReads,
  },
  {
    where: '§IV-E, Figure 9',
    kind: 'count',
    subject: 'The energy of NVM on `hoop` over that on each rival',
    figures: overRivals(each('nvmPicojoules'), { ssp: 0.624, lsm: 0.704, lad: 0.892 }, FROM_THE_START),
    explain: (lab) => ofEnergy(lab, ['ssp', 'lsm', 'lad']),
  },
  {
    where: '§IV-F, Figure 10',
    kind: 'time',
    subject: "The collector's period, on the synthetic workloads",
    figures: [
      { name: `the best of ${PERIODS.join(', ')} ms`, paper: 9, unit: '', measure: bestPeriod },
      {
        name: 'cycles with 5 ms over 10 ms',
        paper: 1.123,
        unit: 'x',
        against: 1,
        measure: (lab) => ratio(cyclesWith(lab, 5), cyclesWith(lab, 10)),
      },
    ],
    explain: (lab) => ofPeriods(lab, PERIODS, cyclesWith),
  },
  {
    where: '§IV-G, Figure 11',
    kind: 'time',
    subject: 'Recovery on 8 threads, scaled up from 250 KiB of slices',
    figures: [
      { name: 'ms for 1 GB at 25 GB/s', paper: 47, unit: '', measure: (lab) => recoveryTime(lab, 25) },
      {
        name: '10 GB/s over 25 GB/s',
        paper: 2.3,
        unit: 'x',
        against: 1,
        measure: (lab) => ratio(recoveryTime(lab, 10), recoveryTime(lab, 25)),
      },
    ],
    explain: ofRecovery,
  },
];

export const paper: Paper = {
  id: 'hoop',
  title: 'HOOP: Efficient Hardware-Assisted Out-of-Place Update for Non-Volatile Memory',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
