/** The paper measures nothing. These are the statements of its text and its example that a run can test. */
import type { Claim, Figure, Lab, Measurement, Paper, Trial } from '../claim.js';
import { cyclesEach, each, listed, mean, measured, ratio, told } from '../kit/measures.js';
import { returnCounter, STEP_CYCLES } from './timetable.js';

const SCALE =
  'The paper names no machine, so these run on the default one. In the example, four threads keep to the times of Figure 1b, ' +
  'and a wrap has retired when its commit returns. Power is lost on the `tiny` machine, after each of the first 40 commits of ' +
  'four threads. Their transfers among three accounts stand for A and B. A run that breaks the sum, or in which `htscm` loses a ' +
  'commit, is a violation, and gives no figure at all. So the fourth claim, the fifth and half of the sixth are checks that cannot be missed by a margin.';

const NAMES = [1, 2, 3, 4];

/** Each wrap writes a line of its own. */
const EXAMPLE: Trial = {
  design: 'htscm',
  options: { timetable: 'true' },
  workload: 'scatter',
  properties: { elements: NAMES.length, elementSize: 64, writes: 1, sequential: 'true' },
  machine: 'default',
  threads: NAMES.length,
  transactions: NAMES.length,
};

/** In the figure's steps: 9.1 is soon after t9. */
async function retiredAt(lab: Lab, name: number): Promise<number> {
  return (await lab.run(EXAMPLE)).counters[returnCounter(name)] / STEP_CYCLES;
}

async function retiredBefore(lab: Lab, time: number): Promise<number> {
  const times = await Promise.all(NAMES.map((name) => retiredAt(lab, name)));
  return times.filter((other) => other < time).length;
}

function counted(name: string, paper: number, measure: Figure['measure']): Figure {
  return { name, paper, unit: '', measure };
}

function placeOf(name: number, paper: number): Figure {
  return counted(
    `place of T${name}`,
    paper,
    async (lab) => 1 + (await retiredBefore(lab, await retiredAt(lab, name))),
  );
}

function timesOfRetirement(lab: Lab): Promise<string> {
  return told`The steps at which they retire: ${listed(['T1', 'T2', 'T3', 'T4'], (name) => retiredAt(lab, Number(name[1])))}.`;
}

const POWER_LOSSES = 40;

function overPowerLosses(lab: Lab, design: string, metric: (run: Measurement) => number): Promise<number> {
  const work = { workload: 'bank', properties: { accounts: 3 }, threads: 4, transactions: 2 * POWER_LOSSES };
  return mean(
    Array.from({ length: POWER_LOSSES }, (_, i) =>
      measured(lab, metric, { ...work, design, machine: 'tiny', powerLossAfter: i + 1 }),
    ),
  );
}

function lostCommits({ committed, recovered = 0 }: Measurement): number {
  return Math.max(0, committed - recovered);
}

const WORKLOADS = ['bank', 'hash', 'btree', 'rbtree'];

/** One thread has no conflicts, so all of its time under `htm` is that of its hardware transactions. */
function alone(design: string, workload: string): Trial {
  return { design, workload, machine: 'default', threads: 1, warmUp: 2000, transactions: 2000 };
}

function speedOver(lab: Lab, workload: string, cycles: (run: Measurement) => number): Promise<number> {
  return ratio(
    measured(lab, cyclesEach, alone('htm', workload)),
    measured(lab, cycles, alone('htscm-early', workload)),
  );
}

function perWorkload(lab: Lab, counter: string): Promise<string> {
  return listed(WORKLOADS, (workload) => measured(lab, each(counter), alone('htscm-early', workload)));
}

const CLAIMS: readonly Claim[] = [
  {
    where: '§3.4, Figure 1c',
    kind: 'count',
    subject: 'Wraps of the example that retire before t9, although T2 and T3 have complete logs',
    figures: [counted('retired', 0, (lab) => retiredBefore(lab, 9))],
    explain: timesOfRetirement,
  },
  {
    where: '§3.4, Figure 1c',
    kind: 'count',
    subject: 'Those that retire once T1 has published, while T3 waits for T4 to do so',
    figures: [counted('retired before t10', 1, (lab) => retiredBefore(lab, 10)), placeOf(2, 1)],
    explain: timesOfRetirement,
  },
  {
    where: '§3.4, Figure 1c',
    kind: 'count',
    subject: 'The order of retirement, in which the last two wait for t12',
    figures: [
      ...[2, 3, 4, 1].map((name, i) => placeOf(name, i + 1)),
      counted('retired before t12', 2, (lab) => retiredBefore(lab, 12)),
    ],
    explain: timesOfRetirement,
  },
  {
    where: '§2, §3.2',
    kind: 'count',
    subject: 'Power losses after which three variables still have their sum',
    figures: [
      {
        name: 'recovered and checked',
        paper: 1,
        unit: '%',
        measure: (lab) =>
          overPowerLosses(lab, 'htscm-early', ({ recovered }) => Number(recovered !== undefined)),
      },
    ],
  },
  {
    where: '§2',
    kind: 'count',
    subject: 'Flushes inside a hardware transaction, each of which would abort it',
    figures: [
      counted('for each transaction', 0, (lab) =>
        mean(
          WORKLOADS.map((workload) =>
            measured(lab, each('htmInstructionAborts'), alone('htscm-early', workload)),
          ),
        ),
      ),
    ],
  },
  {
    where: '§3',
    kind: 'count',
    subject: 'Reported commits that are lost, over all power losses',
    figures: [
      counted('htscm', 0, async (lab) => POWER_LOSSES * (await overPowerLosses(lab, 'htscm', lostCommits))),
      {
        ...counted(
          'htscm-early',
          1,
          async (lab) => POWER_LOSSES * (await overPowerLosses(lab, 'htscm-early', lostCommits)),
        ),
        bound: 'at least',
      },
    ],
  },
  {
    where: '§1, §2',
    kind: 'time',
    subject: 'Speed of the hardware transaction alone, without the steps around it, over that of `htm`',
    figures: WORKLOADS.map((workload) => ({
      name: workload,
      paper: 1,
      unit: 'x',
      measure: (lab) => speedOver(lab, workload, each('sectionCycles')),
    })),
    explain: (
      lab,
    ) => told`Each store takes two more inside the transaction, for the write set. Records for each transaction:
      ${perWorkload(lab, 'redoRecords')}.`,
  },
  {
    where: '§1',
    kind: 'time',
    subject: 'Speed of the whole transaction under `htscm-early`, over that of `htm`',
    figures: WORKLOADS.map((workload) => ({
      name: workload,
      paper: 1,
      unit: 'x',
      measure: (lab) => speedOver(lab, workload, cyclesEach),
    })),
    explain: (lab) =>
      told`In Algorithm 1 the thread itself opens its wrap, persists its log and closes. Cycles for a transaction:
        ${listed(WORKLOADS, (workload) => measured(lab, cyclesEach, alone('htscm-early', workload)))}. Of those in the hardware
        transaction: ${perWorkload(lab, 'sectionCycles')}.`,
  },
];

export const paper: Paper = {
  id: 'htscm',
  title: 'Brief Announcement: Hardware Transactional Storage Class Memory',
  machines: [],
  scale: SCALE,
  claims: CLAIMS,
};
