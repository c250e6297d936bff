/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import {
  busyShareOf,
  cyclesEach,
  each,
  linesWritten,
  listed,
  type Metric,
  mean,
  percent,
  ratio,
  told,
} from '../kit/measures.js';
import {
  BANKS,
  meanSpeedUp,
  of,
  type System,
  speedUp,
  type Variation,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';

const banksBusy = busyShareOf(BANKS);

/** So many banks that an access seldom waits for another. */
function withIdleBanks(variation?: Variation): Variation {
  return { settings: { ...variation?.settings, 'nvm.partitions': 16 * BANKS } };
}

function byWorkload(measure: (name: WorkloadName) => Promise<number>): Promise<string> {
  return listed(WORKLOAD_NAMES, measure);
}

export function ofSpeedUps(lab: Lab, variation?: Variation): Promise<string> {
  const busy = (system: System): Promise<string> =>
    mean(WORKLOAD_NAMES.map((name) => of(lab, banksBusy, system, name, variation))).then(percent);
  const idle = withIdleBanks(variation);
  return told`The baseline's log keeps the banks busy, since each of its lines takes a whole write: ${busy('undo')} of the time, against
    ${busy('proteus')} with proteus. With 16 times the banks, proteus gains ${meanSpeedUp(lab, 'proteus', idle)}x, and no log
    ${meanSpeedUp(lab, 'no log', idle)}x.`;
}

export function ofPcommit(lab: Lab): Promise<string> {
  const added = async (name: WorkloadName): Promise<number> =>
    (await of(lab, cyclesEach, 'pcommit', name)) - (await of(lab, cyclesEach, 'undo', name));
  return told`Each of the four barriers waits for a write of 510 cycles, and for the other threads' writes ahead of it. Cycles that
    this adds: ${byWorkload(added)}; to transactions of ${byWorkload((name) => of(lab, cyclesEach, 'undo', name))}.
    With no log, the speed-ups are ${byWorkload((name) => speedUp(lab, 'no log', name))}.`;
}

const linesQueued: Metric = (run) => linesWritten(run) + each('coalescedWrites')(run);

export function ofWrites(lab: Lab): Promise<string> {
  const against =
    (metric: Metric, variation?: Variation) =>
    (name: WorkloadName): Promise<number> =>
      ratio(of(lab, metric, 'atom', name, variation), of(lab, metric, 'no log', name));
  const free = against(linesWritten, { options: { truncation: 'free' } });
  return told`A line costs its own write, an entry, an invalidation and a share of a header, and so at most four writes. Here each transaction
    reuses the same lines of log, and many of those writes merge in the write queue. As they enter it: ${byWorkload(against(linesQueued))}.
    As they leave: ${byWorkload(against(linesWritten))}. With free truncation the mean is ${mean(WORKLOAD_NAMES.map(free))}x. The
    paper does not give its ATOM's log layout.`;
}

export function ofLargeTransactions(lab: Lab): Promise<string> {
  const words = 4096;
  const systems = ['no log', 'proteus', 'undo'] as const;
  const cyclesPerWord: Metric = (run) => cyclesEach(run) / words;
  return told`A transaction here does nothing but store, so any log weighs more than in the paper. Of 4,096 words, each takes these cycles:
    ${listed(systems, (system) => of(lab, cyclesPerWord, system, words))}. So proteus matches its figure, but is not within 3% of no log as the
    paper's is. An entry is a line for 32 B of data, and four threads' entries are far more than the LPQ's 256, so the lines written are
    ${listed(systems, (system) => of(lab, linesWritten, system, words))}. With an LPQ that holds them all, a word takes
    ${of(lab, cyclesPerWord, 'proteus', words, { options: { lpq: words } })} cycles.`;
}

export function ofLookups(lab: Lab): Promise<string> {
  const entries = (variation?: Variation): Promise<string> =>
    byWorkload((name) => of(lab, each('logEntries'), 'proteus', name, variation));
  return told`The rate is the number of blocks over that of stores, and so follows from the layout of nodes, which the paper does not give.
    Stores in a transaction here, with the allocator's: ${byWorkload((name) => of(lab, each('logEntries', 'lltHits'), 'proteus', name))}.
    Entries: ${entries()}. With a table 64 times the size: ${entries({ options: { lltWays: 512 } })}. SS is the one workload whose stores the
    paper fixes.`;
}
