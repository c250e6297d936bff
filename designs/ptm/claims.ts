import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { each, joined, type Metric, mean, measured, percent, rounded, told } from '../kit/measures.js';
import {
  COMMIT_THROUGH,
  INDEXES,
  type Index,
  MACHINE,
  of,
  onOneLine,
  overWriteBack,
  PTM,
  RECORDS,
  SCALE,
  type System,
  WRITE_BACK,
} from './experiments.js';

function more(name: string, paper: number, measure: Figure['measure']): Figure {
  return { name, paper, unit: 'x', against: 1, measure };
}

/** A small excess is taken as the share that the paper gives. As a ratio, next to none would be within the band. */
function excess(name: string, paper: number, measure: Figure['measure']): Figure {
  return { name, paper, unit: '%', against: 0, measure: async (lab) => (await measure(lab)) - 1 };
}

const commitsInGroup: Metric = ({ committed, counters }) => committed / counters.groupFlushes;

const ORDERED = { insertorder: 'ordered' };
const WIDE_IDS: System = { ...PTM, options: { idBits: 16 } };

function whyMore(lab: Lab, index: Index): Promise<string> {
  const lines = (system: System): Promise<number> => of(lab, system.flushed, system, index, 4);
  return told`With four threads on ${index}, a transaction costs ${lines(WRITE_BACK)} lines under write-back, ${lines(PTM)} under ptm and
    ${lines(COMMIT_THROUGH)} under commit-through; ptm's logs take ${of(lab, each('undoRecords'), PTM, index, 4)} more. A group is flushed every ${of(lab, commitsInGroup, PTM, index, 4)} commits, and
    ${of(lab, each('fallbacks'), PTM, index, 4).then(percent)} of the transactions take the lock. With ids of 16 bits those are
    ${lines(WIDE_IDS)} lines and ${of(lab, commitsInGroup, WIDE_IDS, index, 4)} commits.`;
}

/** How much a write-back cache merges depends on the size of the data, which the paper does not give. */
function bySize(lab: Lab, index: Index): Promise<string> {
  const sizes = [RECORDS / 8, RECORDS, RECORDS * 4].map(
    (records) => told`${overWriteBack(lab, PTM, index, [4], { recordcount: records })}x and
      ${overWriteBack(lab, COMMIT_THROUGH, index, [4], { recordcount: records })}x with ${rounded(records)} records`,
  );
  return told`The more of the data the cache holds, the more writes it merges that a group cannot. On ${index}, with four threads, ptm and
    commit-through come to ${joined(sizes, '; ')}. Nor does the paper give the order of the keys. With inserts in order they come to
    ${overWriteBack(lab, PTM, index, [4], ORDERED)}x and ${overWriteBack(lab, COMMIT_THROUGH, index, [4], ORDERED)}x.`;
}

function onIndex(where: string, name: string, index: Index, paper: number): Claim {
  return {
    where,
    kind: 'count',
    subject: `Lines that \`ptm\` flushes beyond those of write-back, on the ${name}`,
    figures: [excess(index, paper, (lab) => overWriteBack(lab, PTM, index))],
    explain: (lab) => joined([whyMore(lab, index), bySize(lab, index)]),
  };
}

/** A run's only flush is that of its last psync, which finds the whole scoreboard. */
function scoreboardAfter(lab: Lab, transactions: number): Promise<number> {
  return measured(lab, ({ windDown }) => windDown.scoreboardSum, onOneLine(transactions));
}

const CLAIMS: readonly Claim[] = [
  onIndex('§4, Figure 5', 'B+-tree', 'btree', 0.05),
  onIndex('§4, Figure 4', 'skip list', 'skiplist', 0.12),
  {
    where: '§1',
    kind: 'count',
    subject: 'The same, on average',
    figures: [excess('mean', 0.1, (lab) => mean(INDEXES.map((index) => overWriteBack(lab, PTM, index))))],
    explain: (lab) => bySize(lab, 'btree'),
  },
  {
    where: '§4, Figures 4 and 5',
    kind: 'count',
    subject: 'Lines that commit-through flushes, over those of write-back',
    figures: INDEXES.map((index) => more(index, 3, (lab) => overWriteBack(lab, COMMIT_THROUGH, index))),
    explain: (lab) => bySize(lab, 'btree'),
  },
  {
    where: '§3.3',
    kind: 'count',
    subject:
      'Commits from one forced flush to the next, when nothing is evicted, which follows from the width of an id',
    figures: [
      {
        name: 'ids of 8 bits',
        paper: 254,
        unit: '',
        measure: (lab) =>
          measured(lab, ({ committed, counters }) => committed / counters.idOverflows, onOneLine(5080)),
      },
    ],
  },
  {
    where: '§3.3',
    kind: 'count',
    subject: 'Storage on the chip: a byte for each cache line, and 287 more',
    figures: [],
    lacks: 'a model of area, and a sum of the sizes that it was given would measure nothing',
  },
  {
    where: '§3.2.4, Figure 3',
    kind: 'count',
    subject: "What T5 adds to the scoreboard when each transaction writes line A: T3's entry",
    figures: [
      {
        name: 'the id in it',
        paper: 4,
        unit: '',
        measure: async (lab) => (await scoreboardAfter(lab, 5)) - (await scoreboardAfter(lab, 4)),
      },
    ],
  },
];

export const paper: Paper = {
  id: 'ptm',
  title: 'Persistent Transactional Memory',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
