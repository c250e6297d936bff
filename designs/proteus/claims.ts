import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { linesWritten, type Metric, mean, most, ratio } from '../kit/measures.js';
import { ofLargeTransactions, ofLookups, ofPcommit, ofSpeedUps, ofWrites } from './causes.js';
import {
  DRAM,
  MACHINE,
  meanSpeedUp,
  of,
  SCALE,
  SLOW_NVM,
  type System,
  speedUp,
  type Variation,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';

function overUndo(name: string, paper: number, system: System, variation?: Variation): Figure {
  return { name, paper, unit: 'x', against: 1, measure: (lab) => meanSpeedUp(lab, system, variation) };
}

function speedUps(where: string, memory: string, papers: readonly number[], variation?: Variation): Claim {
  return {
    where,
    kind: 'time',
    subject: `Speed-up over software undo logging on ${memory}, as a geometric mean`,
    figures: (['proteus', 'atom', 'no log'] as const).map((system, i) =>
      overUndo(system, papers[i], system, variation),
    ),
    explain: (lab) => ofSpeedUps(lab, variation),
  };
}

function writesAgainstNoLog(lab: Lab, system: System, name: WorkloadName): Promise<number> {
  return ratio(of(lab, linesWritten, system, name), of(lab, linesWritten, 'no log', name));
}

function atomWrites(name: string, paper: number, workloads: readonly WorkloadName[]): Figure {
  return {
    name,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) => mean(workloads.map((workload) => writesAgainstNoLog(lab, 'atom', workload))),
  };
}

function largeTransactions(system: System, papers: readonly number[]): Figure[] {
  return [1024, 2048, 4096, 8192].map((words, i) => ({
    name: `${system}, ${words} words`,
    paper: papers[i],
    unit: 'x',
    against: 1,
    measure: (lab) => speedUp(lab, system, words),
  }));
}

const lltMisses: Metric = ({ counters }) => counters.logEntries / (counters.logEntries + counters.lltHits);

const LLT_MISSES = { AT: 0.372, BT: 0.361, HM: 0.392, RT: 0.516, SS: 0.245, QE: 0.225 };

const CLAIMS: readonly Claim[] = [
  speedUps('§6, Figure 6', 'NVM', [1.46, 1.33, 1.51]),
  {
    where: '§6, Figure 6',
    kind: 'time',
    subject: 'Speed-up over software undo logging: of the same with pcommit, and of no log on the B-tree',
    figures: [
      overUndo('pcommit', 0.79, 'pcommit'),
      {
        name: 'no log, BT',
        paper: 2.98,
        unit: 'x',
        against: 1,
        measure: (lab) => speedUp(lab, 'no log', 'BT'),
      },
    ],
    explain: ofPcommit,
  },
  {
    where: '§6, Figure 8',
    kind: 'count',
    subject: 'NVM writes of `atom`, against no log',
    figures: [
      atomWrites('mean', 3.4, WORKLOAD_NAMES),
      { ...atomWrites('QE', 4, ['QE']), bound: 'at least' },
      atomWrites('AT', 6, ['AT']),
    ],
    explain: ofWrites,
  },
  {
    where: '§6, Figure 8',
    kind: 'count',
    subject: 'NVM writes that `proteus` adds to those of no log',
    figures: [
      {
        name: 'the worst workload',
        paper: 0.06,
        unit: '%',
        bound: 'at most',
        measure: async (lab) =>
          (await most(WORKLOAD_NAMES.map((name) => writesAgainstNoLog(lab, 'proteus', name)))) - 1,
      },
    ],
  },
  {
    where: '§6, Figure 7',
    kind: 'time',
    subject: 'Stalls of the front end, above those of no log: 16% for `atom` and 4% for `proteus`',
    figures: [],
    lacks: 'an out-of-order pipeline, whose front end stalls for a full reorder buffer',
  },
  speedUps('§7.1, Figure 9', 'NVM that writes in 300 ns', [1.49, 1.33, 1.53], SLOW_NVM),
  speedUps('§7.2, Figure 10', 'DRAM', [1.47, 1.31, 1.52], DRAM),
  {
    where: '§7.3, Figure 11',
    kind: 'time',
    subject: 'Speed-up of `proteus` over software undo logging, by the size of the LogQ',
    figures: [
      overUndo('8 entries', 1.44, 'proteus', { options: { logQueue: 8 } }),
      { ...overUndo('64 entries', 1.47, 'proteus', { options: { logQueue: 64 } }), bound: 'at least' },
    ],
    explain: (lab) => ofSpeedUps(lab),
  },
  {
    where: 'Table 3',
    kind: 'time',
    subject: 'Speed-up over software undo logging, for large transactions',
    figures: [
      ...largeTransactions('proteus', [1.2, 1.24, 1.23, 1.24]),
      ...largeTransactions('no log', [1.23, 1.25, 1.25, 1.27]),
    ],
    explain: ofLargeTransactions,
  },
  {
    where: 'Table 4',
    kind: 'count',
    subject: 'Misses in the log lookup table',
    figures: WORKLOAD_NAMES.map((name) => ({
      name,
      paper: LLT_MISSES[name],
      unit: '%',
      // Without the table, every store would make an entry.
      against: 1,
      measure: (lab) => of(lab, lltMisses, 'proteus', name),
    })),
    explain: ofLookups,
  },
];

export const paper: Paper = {
  id: 'proteus',
  title: 'Proteus: A Flexible and Fast Software Supported Hardware Logging approach for NVM',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
