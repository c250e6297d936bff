import type { Claim, Figure, Lab, Paper } from '../claim.js';
import {
  each,
  geomean,
  linesMoved,
  linesWritten,
  type Metric,
  mean,
  ratio,
  throughput,
} from '../kit/measures.js';
import { ofOverheads, ofPhases, ofSpills, ofStalls } from './causes.js';
import {
  ALONE,
  againstLongQueues,
  DUAL,
  MACHINES,
  of,
  SCALE,
  speedUp,
  type Variation,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';

function meanOver(lab: Lab, metric: Metric, system: string): Promise<number> {
  return mean(WORKLOAD_NAMES.map((name) => of(lab, metric, system, name)));
}

function againstVolatile(system: string, paper: number, variation?: Variation): Figure {
  return {
    name: system,
    paper,
    unit: '%',
    against: 1,
    measure: (lab) =>
      geomean(WORKLOAD_NAMES.map((name) => speedUp(lab, system, 'volatile', name, variation))),
  };
}

function gainOverBase(
  name: string,
  paper: number,
  workloads: readonly WorkloadName[],
  variation?: Variation,
): Figure {
  return {
    name,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) =>
      geomean(workloads.map((workload) => speedUp(lab, 'lad', 'lad-base', workload, variation))),
  };
}

function lossWithShortQueues(name: string, paper: number, workloads: readonly WorkloadName[]): Figure {
  return {
    name,
    paper,
    unit: '%',
    against: 0,
    measure: async (lab) =>
      1 - (await geomean(workloads.map((workload) => againstLongQueues(lab, throughput, workload)))),
  };
}

async function linesAdded(lab: Lab, system: string): Promise<number> {
  const [own, base] = await Promise.all([
    meanOver(lab, linesMoved, system),
    meanOver(lab, linesMoved, 'volatile'),
  ]);
  return own - base;
}

const CLAIMS: readonly Claim[] = [
  {
    where: 'Table 4',
    kind: 'time',
    subject: 'Throughput against `volatile` on one socket, as a geometric mean',
    figures: [againstVolatile('lad', 0.8), againstVolatile('sw-undo', 0.56)],
    explain: (lab) => ofOverheads(lab, ['lad', 'sw-undo']),
  },
  {
    where: 'Table 4, §6.1',
    kind: 'time',
    subject: 'The same for the variants',
    figures: [againstVolatile('lad-llc', 0.86), againstVolatile('lad-base', 0.78)],
    explain: (lab) => ofOverheads(lab, ['lad-llc', 'lad-base']),
  },
  {
    where: 'Table 4',
    kind: 'time',
    subject: 'Throughput against `volatile` on two sockets',
    figures: [
      againstVolatile('lad-llc', 0.84, DUAL),
      againstVolatile('lad', 0.77, DUAL),
      againstVolatile('lad-base', 0.72, DUAL),
      againstVolatile('sw-undo', 0.48, DUAL),
    ],
    explain: (lab) => ofOverheads(lab, ['lad', 'sw-undo'], DUAL),
  },
  {
    where: '§6.1',
    kind: 'time',
    subject: 'Throughput of `lad` against `lad-base`',
    figures: [
      gainOverBase('TATP, one socket', 1.07, ['TATP']),
      gainOverBase('TATP, two sockets', 1.12, ['TATP'], DUAL),
      gainOverBase('mean, one socket', 1.02, WORKLOAD_NAMES),
      gainOverBase('mean, two sockets', 1.05, WORKLOAD_NAMES, DUAL),
    ],
  },
  {
    where: '§6.2, Table 5',
    kind: 'time',
    subject: 'The two phases of a commit of TATP, with one thread',
    figures: [
      {
        name: 'commit',
        paper: 30,
        unit: 'cycles',
        against: 'prepare',
        measure: (lab) => of(lab, each('dtxCommitCycles'), 'lad', 'TATP', ALONE),
      },
      {
        name: 'prepare',
        paper: 80,
        unit: 'cycles',
        against: 'commit',
        measure: (lab) => of(lab, each('dtxPrepareCycles'), 'lad', 'TATP', ALONE),
      },
    ],
    explain: ofPhases,
  },
  {
    where: '§6.3, Figure 9',
    kind: 'count',
    subject: 'Memory accesses for each transaction, as a mean over the workloads',
    figures: [
      {
        name: 'sw-undo / volatile',
        paper: 3,
        unit: 'x',
        bound: 'at least',
        against: 1,
        measure: (lab) => ratio(meanOver(lab, linesMoved, 'sw-undo'), meanOver(lab, linesMoved, 'volatile')),
      },
    ],
  },
  {
    where: '§6.3, Figure 9',
    kind: 'count',
    subject: 'Memory accesses that are added to those of `volatile`',
    figures: [
      {
        name: 'by lad, for each line written',
        paper: 1,
        unit: '',
        bound: 'at most',
        measure: (lab) => ratio(linesAdded(lab, 'lad'), meanOver(lab, each('dtxFlushes'), 'lad')),
      },
      {
        name: 'lad-llc / volatile',
        paper: 1,
        unit: 'x',
        measure: (lab) => ratio(meanOver(lab, linesMoved, 'lad-llc'), meanOver(lab, linesMoved, 'volatile')),
      },
    ],
  },
  {
    where: '§6.3',
    kind: 'count',
    subject: 'Undo records for each transaction, with queues of 64 entries',
    figures: [
      {
        name: 'all workloads',
        paper: 0,
        unit: '',
        measure: (lab) => meanOver(lab, each('undoRecords'), 'lad'),
      },
    ],
  },
  {
    where: '§6.3',
    kind: 'count',
    subject: 'Lines written to memory with queues of 8 entries, against 64',
    figures: (['TPCC', 'CQ'] as const).map((name) => ({
      name,
      paper: 1.12,
      unit: 'x',
      against: 1,
      measure: (lab) => againstLongQueues(lab, linesWritten, name),
    })),
    explain: ofSpills,
  },
  {
    where: '§6.3',
    kind: 'time',
    subject: 'The throughput that is lost with queues of 8 entries, against 64',
    figures: [
      { ...lossWithShortQueues('mean', 0.03, WORKLOAD_NAMES), bound: 'at most' },
      { ...lossWithShortQueues('TPCC', 0.01, ['TPCC']), bound: 'at most' },
      lossWithShortQueues('CQ', 0.09, ['CQ']),
    ],
    explain: ofStalls,
  },
];

export const paper: Paper = {
  id: 'lad',
  title: 'Distributed Logless Atomic Durability with Persistent Memory',
  machines: MACHINES,
  scale: SCALE,
  claims: CLAIMS,
};
