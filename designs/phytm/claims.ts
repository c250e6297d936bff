import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { cyclesEach, each, listed, type Metric, ratio, throughput, told } from '../kit/measures.js';
import { MACHINE, type MixName, of, SCALE, speedUp, THREADS } from './experiments.js';

const ALL = ['phytm', 'phtm', '2pl'];

function level(design: string, rival: string, mix: MixName): Figure {
  return {
    name: `${design} / ${rival}`,
    paper: 1,
    unit: 'x',
    measure: (lab) => speedUp(lab, design, rival, mix),
  };
}

function farAhead(design: string, rival: string, mix: MixName): Figure {
  return { ...level(design, rival, mix), paper: 10, against: 1 };
}

function scaling(lab: Lab, design: string): Promise<number> {
  return ratio(of(lab, throughput, design, 'large writes'), of(lab, throughput, design, 'large writes', 1));
}

function byDesign(lab: Lab, metric: Metric, mix: MixName): Promise<string> {
  return listed(ALL, (design) => of(lab, metric, design, mix));
}

function whereTimeGoes(lab: Lab, mix: MixName): Promise<string> {
  return told`Cycles for a transaction: ${byDesign(lab, cyclesEach, mix)}. Of those, loads wait for
    ${byDesign(lab, each('loadStallCycles'), mix)}. Flushes: ${byDesign(lab, each('flushes'), mix)}. Locked instructions:
    ${byDesign(lab, each('atomics'), mix)}.`;
}

function explainSerialFallback(lab: Lab): Promise<string> {
  return told`Eight threads can gain little more than 8x on a fallback that runs one at a time. On one thread phytm has
    ${speedUp(lab, 'phytm', 'phtm', 'large writes', 1)} times the throughput of phtm, and eight threads multiply its own by
    ${scaling(lab, 'phytm')}.`;
}

function explainCheapLocks(lab: Lab): Promise<string> {
  return told`All three wait for the same misses in the table, and a lock here is one word, taken and released with one locked
    instruction each. ${whereTimeGoes(lab, 'reads')}`;
}

function explainWritersDominate(lab: Lab): Promise<string> {
  return told`The few writers' flushes take most of the time, in all three. ${whereTimeGoes(lab, 'one large reader')}
    With no writer, phytm has ${speedUp(lab, 'phytm', '2pl', 'one large reader and no writer')} times the throughput of 2pl.`;
}

function explainCheapRival(lab: Lab): Promise<string> {
  const withNoWriter = (threads: number): Promise<number> =>
    speedUp(lab, 'phtm', '2pl', 'one large reader and no writer', threads);
  return told`A lock of 2pl is one word here, so a hardware transaction saves little, and the writers' flushes take most of the
    time in both. With no writer the two figures are ${withNoWriter(2)} and ${withNoWriter(THREADS)}.`;
}

const CLAIMS: readonly Claim[] = [
  {
    where: '§8, Figure 7a',
    kind: 'time',
    subject: 'Throughput when every transaction writes 256 records',
    figures: [
      farAhead('phytm', 'phtm', 'large writes'),
      {
        name: 'phtm, 8 threads / 1',
        paper: 1,
        unit: 'x',
        bound: 'at most',
        measure: (lab) => scaling(lab, 'phtm'),
      },
    ],
    explain: explainSerialFallback,
  },
  {
    where: '§8, Figure 7a',
    kind: 'time',
    subject: 'The same against two-phase locking',
    figures: [
      level('phytm', '2pl', 'large writes'),
      {
        name: 'gain from 8 threads, phytm / 2pl',
        paper: 1,
        unit: 'x',
        measure: (lab) => ratio(scaling(lab, 'phytm'), scaling(lab, '2pl')),
      },
    ],
    explain: (lab) => whereTimeGoes(lab, 'large writes'),
  },
  {
    where: '§8, Figure 7b',
    kind: 'time',
    subject: 'Throughput when every transaction reads 16 records',
    figures: [
      farAhead('phytm', '2pl', 'reads'),
      farAhead('phtm', '2pl', 'reads'),
      level('phytm', 'phtm', 'reads'),
    ],
    explain: explainCheapLocks,
  },
  {
    where: '§8, Figure 7c',
    kind: 'time',
    subject: 'Throughput when every transaction writes 16 records',
    figures: [level('phytm', 'phtm', 'writes'), level('phytm', '2pl', 'writes')],
    explain: (lab) => whereTimeGoes(lab, 'writes'),
  },
  {
    where: '§8, Figure 7d',
    kind: 'time',
    subject: 'Throughput when half of them read and half write',
    figures: [level('2pl', 'phytm', 'half and half'), level('2pl', 'phtm', 'half and half')],
    explain: (lab) => whereTimeGoes(lab, 'half and half'),
  },
  {
    where: '§8, Figure 8',
    kind: 'time',
    subject: 'Throughput when one thread reads 256 records at a time, and the others mostly read 16',
    figures: [farAhead('phytm', 'phtm', 'one large reader'), farAhead('phytm', '2pl', 'one large reader')],
    explain: explainWritersDominate,
  },
  {
    where: '§8, Figure 8',
    kind: 'time',
    subject: 'The same for `phtm` over `2pl`, where "much faster" is taken as twice',
    figures: [
      {
        name: '2 threads',
        paper: 2,
        unit: 'x',
        bound: 'at least',
        against: 1,
        measure: (lab) => speedUp(lab, 'phtm', '2pl', 'one large reader', 2),
      },
      { ...level('phtm', '2pl', 'one large reader'), name: '8 threads' },
    ],
    explain: explainCheapRival,
  },
  {
    where: '§6.3, Lemma 8',
    kind: 'count',
    subject: 'No two live records name one word',
    figures: [],
    lacks:
      'disturbed schedules for claims. An undisturbed run keeps the lemma even if locks are freed too early, so `brownout crash` and a test check it',
  },
];

export const paper: Paper = {
  id: 'phytm',
  title: 'PHyTM: Persistent Hybrid Transactional Memory',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
