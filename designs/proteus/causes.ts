/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import { cyclesEach, each, linesWritten, listed, type Metric, mean, ratio, told } from '../kit/measures.js';
import {
  DRAM,
  meanSpeedUp,
  of,
  type System,
  speedUp,
  type Variation,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';

function byWorkload(measure: (name: WorkloadName) => Promise<number>): Promise<string> {
  return listed(WORKLOAD_NAMES, measure);
}

export function ofSpeedUps(lab: Lab, variation?: Variation): Promise<string> {
  const lines = (system: System): Promise<string> =>
    byWorkload((name) => of(lab, linesWritten, system, name, variation));
  return told`The baseline is slower here than in the paper, since its log lines keep the banks busy: a bank here has no row buffer, so
    each of a log's consecutive lines takes a whole write. Lines that a transaction writes with software undo: ${lines('undo')}. With
    proteus: ${lines('proteus')}. Where a write is as short as DRAM's, proteus gains ${meanSpeedUp(lab, 'proteus', DRAM)}x, and no log
    ${meanSpeedUp(lab, 'no log', DRAM)}x.`;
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
  const systems = ['no log', 'proteus', 'undo'] as const;
  return told`The transaction here does nothing but store, so its time follows the lines that reach NVM. For 4,096 words those are
    ${listed(systems, (system) => of(lab, linesWritten, system, 4096))}, and the cycles
    ${listed(systems, (system) => of(lab, cyclesEach, system, 4096))}. An entry is a line for 32 B of data, and four threads' entries
    are far more than the LPQ's 256, so proteus writes more log than software does.`;
}

export function ofLookups(lab: Lab): Promise<string> {
  return told`A miss is nearly always a block's first store in its transaction, so the rate is the number of blocks over that of stores, and
    follows from the layout of nodes, which the paper does not give. Stores in a transaction here, with the allocator's:
    ${byWorkload((name) => of(lab, each('logEntries', 'lltHits'), 'proteus', name))}. Entries:
    ${byWorkload((name) => of(lab, each('logEntries'), 'proteus', name))}. SS is the one workload whose stores the paper fixes.`;
}
