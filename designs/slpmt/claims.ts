import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { geomean, mean } from '../kit/measures.js';
import { ofBaselines, ofLaziness, ofTimes, ofTraffic, ofWholeLines } from './causes.js';
import {
  KERNELS,
  MACHINE,
  SCALE,
  STORES,
  type Structure,
  type System,
  speedUp,
  trafficRatio,
  trafficSaved,
} from './experiments.js';

const SMALL_VALUES = 16;

function gain(
  system: System,
  over: System,
  paper: number,
  structures: readonly Structure[],
  valueSize?: number,
): Figure {
  return {
    name: `${system} / ${over}`,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) =>
      geomean(structures.map((structure) => speedUp(lab, system, over, structure, valueSize))),
  };
}

/** As the paper gives it. As a ratio, no gain at all would be within the band of a small one. */
function gainOfHashTable(system: System, paper: number): Figure {
  return {
    name: system,
    paper,
    unit: '%',
    against: 0,
    measure: async (lab) => (await speedUp(lab, system, 'FG', 'hashtable')) - 1,
  };
}

/** The least and the most over the key-value stores. */
function range(
  shared: Pick<Figure, 'name' | 'unit' | 'against'>,
  papers: readonly [number, number],
  measure: (lab: Lab, structure: Structure) => Promise<number>,
): Figure[] {
  return [Math.min, Math.max].map((extreme, i) => ({
    ...shared,
    name: `${shared.name}, ${i === 0 ? 'least' : 'most'}`,
    paper: papers[i],
    measure: async (lab) =>
      extreme(...(await Promise.all(STORES.map((structure) => measure(lab, structure))))),
  }));
}

function rangeOfGains(over: System, papers: readonly [number, number]): Figure[] {
  return range({ name: `slpmt / ${over}`, unit: 'x', against: 1 }, papers, (lab, structure) =>
    speedUp(lab, 'slpmt', over, structure),
  );
}

const CLAIMS: readonly Claim[] = [
  {
    where: '§VI-D, Figure 8',
    kind: 'count',
    subject: 'Write traffic that `slpmt` saves against FG, which ignores both hints, over the four kernels',
    figures: [
      {
        name: 'mean',
        paper: 0.35,
        unit: '%',
        against: 0,
        measure: (lab) => mean(KERNELS.map((kernel) => trafficSaved(lab, kernel))),
      },
    ],
    explain: (lab) => ofTraffic(lab, ['slpmt', 'FG'], KERNELS),
  },
  {
    where: '§VI-D, Figure 8',
    kind: 'time',
    subject: 'Speed-up over the four kernels, as a geometric mean',
    figures: [
      gain('slpmt', 'FG', 1.57, KERNELS),
      gain('slpmt', 'atom', 1.65, KERNELS),
      gain('slpmt', 'ede', 1.78, KERNELS),
    ],
    explain: (lab) => ofTimes(lab, ['slpmt', 'FG', 'atom', 'ede'], KERNELS),
  },
  {
    where: '§VI-D1',
    kind: 'time',
    subject: 'The same for logging by words alone',
    figures: [gain('FG', 'atom', 1.05, KERNELS), gain('FG', 'ede', 1.13, KERNELS)],
    explain: ofBaselines,
  },
  {
    where: '§VI-D1',
    kind: 'time',
    subject: 'What the hash table gains over FG with lazy stores, with log-free stores, and with both',
    figures: [gainOfHashTable('FG+LZ', 0.17), gainOfHashTable('FG+LG', 0.24), gainOfHashTable('slpmt', 0.52)],
    explain: ofLaziness,
  },
  {
    where: '§VI-D1, Figure 9',
    kind: 'count',
    subject: 'The write traffic that records of whole lines add to that of FG, with neither hint',
    figures: [
      {
        name: 'mean',
        paper: 0.15,
        unit: '%',
        against: 0,
        measure: async (lab) =>
          (await mean(KERNELS.map((kernel) => trafficRatio(lab, 'plain lines', 'FG', kernel)))) - 1,
      },
    ],
    explain: ofWholeLines,
  },
  {
    where: '§VI-D1, Figure 9',
    kind: 'time',
    subject: 'Speed-up over FG with records of whole lines, and both hints',
    figures: [gain('lines', 'FG', 1.27, KERNELS)],
    explain: (lab) => ofTimes(lab, ['lines', 'FG'], KERNELS),
  },
  {
    where: '§VI-D2, Figure 10',
    kind: 'time',
    subject: 'Speed-up over the four kernels, with values of 16 B',
    figures: [gain('slpmt', 'FG', 1.22, KERNELS, SMALL_VALUES)],
    explain: (lab) => ofTimes(lab, ['slpmt', 'FG'], KERNELS, SMALL_VALUES),
  },
  {
    where: '§VI-E',
    kind: 'count',
    subject: 'Write traffic that `slpmt` saves against FG, over the three key-value stores',
    figures: range({ name: 'saved', unit: '%', against: 0 }, [0.326, 0.476], trafficSaved),
    explain: (lab) => ofTraffic(lab, ['slpmt', 'FG'], STORES),
  },
  {
    where: '§VI-E, Figure 14',
    kind: 'time',
    subject: 'Speed-up over the three key-value stores',
    figures: [...rangeOfGains('ede', [1.35, 1.87]), ...rangeOfGains('atom', [1.4, 2])],
    explain: (lab) => ofTimes(lab, ['slpmt', 'atom', 'ede'], STORES),
  },
  {
    where: '§VI-E, Figure 14',
    kind: 'time',
    subject: 'The same with values of 16 B, as a geometric mean',
    figures: [
      gain('slpmt', 'ede', 1.35, STORES, SMALL_VALUES),
      gain('slpmt', 'atom', 1.58, STORES, SMALL_VALUES),
      gain('slpmt', 'FG', 1.262, STORES, SMALL_VALUES),
    ],
    explain: (lab) => ofTimes(lab, ['slpmt', 'FG', 'atom', 'ede'], STORES, SMALL_VALUES),
  },
];

export const paper: Paper = {
  id: 'slpmt',
  title: 'Reconciling Selective Logging and Hardware Persistent Memory Transaction',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
