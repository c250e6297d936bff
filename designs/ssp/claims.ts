import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { each, geomean, linesWritten, type Metric, mean, ratio, throughput } from '../kit/measures.js';
import {
  ofApplications,
  ofConsolidation,
  ofLatencies,
  ofScaling,
  ofTlbMisses,
  ofWriteSets,
} from './causes.js';
import {
  APPLICATIONS,
  MACHINE,
  MICRO,
  of,
  over,
  RANDOM,
  SCALE,
  type Variation,
  type WorkloadName,
  withNvmSlowerBy,
  ZIPF,
} from './experiments.js';

const BASELINES = ['hw-undo', 'hw-redo'] as const;
/** Against each of them. */
type Pair = readonly [number, number];

function speedUp(
  name: string,
  paper: number,
  baseline: string,
  workloads: readonly WorkloadName[],
  variation?: Variation,
): Figure {
  return {
    name,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) =>
      geomean(workloads.map((workload) => over(lab, throughput, baseline, workload, variation))),
  };
}

function speedUps(
  name: string,
  paper: Pair,
  workloads: readonly WorkloadName[],
  variation?: Variation,
): Figure[] {
  return BASELINES.map((baseline, i) =>
    speedUp(`${name}, ${baseline}`, paper[i], baseline, workloads, variation),
  );
}

function savings(name: string, paper: Pair, workloads: readonly WorkloadName[]): Figure[] {
  return BASELINES.map((baseline, i) => ({
    name: `${name}, ${baseline}`,
    paper: paper[i],
    unit: '%',
    against: 0,
    measure: async (lab) =>
      1 - (await mean(workloads.map((workload) => over(lab, linesWritten, baseline, workload)))),
  }));
}

function consolidationOver(lab: Lab, metric: Metric, name: WorkloadName): Promise<number> {
  return ratio(of(lab, each('consolidationWrites'), 'ssp', name), of(lab, metric, 'ssp', name));
}

const CLAIMS: readonly Claim[] = [
  {
    where: '§5.2, Figure 5',
    kind: 'time',
    subject: 'Throughput of `ssp` against each log, as a geometric mean of the seven microbenchmarks',
    figures: [
      ...speedUps('one thread', [1.9, 1.3], MICRO),
      ...speedUps('four threads', [2.4, 1.4], MICRO, { threads: 4 }),
    ],
    explain: ofScaling,
  },
  {
    where: '§5.2, Figure 6',
    kind: 'count',
    subject: 'Lines that each log writes for logging, against those of the journal of `ssp`',
    figures: BASELINES.map((baseline, i) => ({
      name: baseline,
      paper: [7.6, 4.7][i],
      unit: 'x',
      against: 1,
      measure: async (lab) =>
        1 / (await mean(MICRO.map((name) => over(lab, each('logWrites'), baseline, name)))),
    })),
    explain: ofWriteSets,
  },
  {
    where: '§5.2, Figure 7a',
    kind: 'count',
    subject: 'The writes to NVM that `ssp` saves',
    figures: savings('mean', [0.45, 0.28], MICRO),
    explain: ofConsolidation,
  },
  {
    where: '§5.2',
    kind: 'count',
    subject: 'The same, with skewed and with uniform keys',
    figures: [...savings('skewed', [0.56, 0.42], ZIPF), ...savings('uniform', [0.43, 0.23], RANDOM)],
    explain: ofConsolidation,
  },
  {
    where: '§5.2, Figure 7b',
    kind: 'count',
    subject: 'Lines that consolidation writes, against those that commits write',
    figures: MICRO.map((name) => ({
      name,
      paper: 1,
      unit: 'x',
      bound: name === 'SPS' ? 'at least' : 'at most',
      measure: (lab) => consolidationOver(lab, each('dataWrites'), name),
    })),
    explain: ofConsolidation,
  },
  {
    where: '§5.3, Figure 8b',
    kind: 'time',
    subject: 'Throughput of `ssp` against `hw-redo` on BTree-Rand, as NVM slows',
    figures: [
      speedUp('as fast as DRAM', 1.1, 'hw-redo', ['BTree-Rand'], withNvmSlowerBy(1)),
      speedUp('nine times slower', 1.8, 'hw-redo', ['BTree-Rand'], withNvmSlowerBy(9)),
    ],
    explain: ofLatencies,
  },
  {
    where: '§5.3, Figure 8a',
    kind: 'time',
    subject:
      "The same on RBTree-Rand, with NVM as fast as DRAM; the paper's text has BTree, and its first author's thesis RBTree",
    figures: [speedUp('RBTree-Rand', 1 / 1.08, 'hw-redo', ['RBTree-Rand'], withNvmSlowerBy(1))],
  },
  {
    where: 'Table 4',
    kind: 'time',
    subject: 'Throughput of `ssp` against each log, on the applications',
    figures: [
      ...speedUps('Memcached', [1.75, 1.35], ['Memcached']),
      ...speedUps('Vacation', [1.27, 1.13], ['Vacation']),
    ],
    explain: ofTlbMisses,
  },
  {
    where: 'Table 5',
    kind: 'count',
    subject: 'The writes to NVM that `ssp` saves on the applications',
    figures: [
      ...savings('Memcached', [0.49, 0.46], ['Memcached']),
      ...savings('Vacation', [0.38, 0.17], ['Vacation']),
    ],
    explain: ofApplications,
  },
  {
    where: '§5.4',
    kind: 'count',
    subject: "Consolidation's share of the writes to NVM",
    figures: APPLICATIONS.map((name, i) => ({
      name,
      paper: [0.15, 0.31][i],
      unit: '%',
      against: APPLICATIONS[1 - i],
      measure: (lab) => consolidationOver(lab, linesWritten, name),
    })),
    explain: ofApplications,
  },
];

export const paper: Paper = {
  id: 'ssp',
  title: 'SSP: Eliminating Redundant Writes in Failure-Atomic NVRAMs via Shadow Sub-Paging',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
