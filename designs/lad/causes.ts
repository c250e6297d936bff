/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import {
  cyclesEach,
  each,
  joined,
  linesWritten,
  listed,
  type Metric,
  percent,
  throughput,
  told,
} from '../kit/measures.js';
import {
  ALONE,
  againstLongQueues,
  of,
  speedUp,
  type Variation,
  WORKLOAD_NAMES,
  withQueuesOf,
} from './experiments.js';

const betweenLines: Metric = ({ cycles, counters }) => cycles / counters.dtxFlushes;

const SMALL_ORDERS = { properties: { minLines: 1, maxLines: 1 } };

export async function ofOverheads(
  lab: Lab,
  systems: readonly string[],
  variation?: Variation,
): Promise<string> {
  const shares = systems.map(
    (system) =>
      told`${system}: ${listed(WORKLOAD_NAMES, (name) => speedUp(lab, system, 'volatile', name, variation), percent)}.`,
  );
  return told`By workload, ${joined(shares)} A core here charges for accesses to memory,
    and not for the instructions between them, so a transaction that hits in the cache is short, and each wait for a
    controller weighs more. Cycles of a volatile transaction:
    ${listed(WORKLOAD_NAMES, (name) => of(lab, cyclesEach, 'volatile', name, variation))}.`;
}

export function ofPhases(lab: Lab): Promise<string> {
  const [commit, prepare] = [each('dtxCommitCycles'), each('dtxPrepareCycles')];
  return told`The lone thread shares its tile with a controller, so its first ack crosses no hop. Over the tiles of 15
    threads, a commit takes ${of(lab, commit, 'lad', 'TATP')} cycles and a prepare ${of(lab, prepare, 'lad', 'TATP')}; the
    lone thread's last ack takes ${of(lab, commit, 'lad-base', 'TATP', ALONE)}. A link here carries a line as fast as an
    ack, and the paper does not give the time to enter a link or a controller.`;
}

export function ofSpills(lab: Lab): Promise<string> {
  const names = ['TPCC', 'CQ'] as const;
  return told`Four queues of 8 entries hold 24 lines before they spill, and each spill adds a record of two lines.
    Lines that a transaction writes: ${listed(names, (name) => of(lab, each('dtxFlushes'), 'lad', name))}. Its spills:
    ${listed(names, (name) => of(lab, each('undoRecords'), 'lad', name, withQueuesOf(8)))}. With orders of one item, TPCC
    writes ${of(lab, each('dtxFlushes'), 'lad', 'TPCC', SMALL_ORDERS)} lines, and the figure is
    ${againstLongQueues(lab, linesWritten, 'TPCC', 8, SMALL_ORDERS)}x.`;
}

export function ofStalls(lab: Lab): Promise<string> {
  const loss = async (...args: Parameters<typeof againstLongQueues>): Promise<number> =>
    1 - (await againstLongQueues(...args));
  return told`A spill reads the old line and writes its record before its entry is free, and a full queue holds flushes back.
    Loss by workload: ${listed(WORKLOAD_NAMES, (name) => loss(lab, throughput, name), percent)}. Spills for each transaction:
    ${listed(WORKLOAD_NAMES, (name) => of(lab, each('undoRecords'), 'lad', name, withQueuesOf(8)))}. With queues of 16 entries, which hold a
    whole order, TPCC loses ${loss(lab, throughput, 'TPCC', 16).then(percent)}. RBT is so short here that with long queues its threads send a line every
    ${of(lab, betweenLines, 'lad', 'RBT')} cycles, and each holds an entry from its flush to the end of its write.`;
}
