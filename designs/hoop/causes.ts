/** What is measured to account for a claim that is missed. */
import { LINE_BYTES } from '../../machine/bytes.js';
import type { Drawn } from '../../machine/fields.js';
import type { Lab } from '../claim.js';
import {
  each,
  geomean,
  linesWritten,
  listed,
  type Metric,
  mean,
  most,
  percent,
  ratio,
  throughput,
  told,
} from '../kit/measures.js';
import {
  COLLECTED_AFTERWARDS,
  FROM_THE_START,
  inOneCollection,
  of,
  periodOf,
  recoveryAt,
  SYNTHETIC_NAMES,
  type Variation,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';
import { millisecondsPerGigabyte, readsPerMiss, savedByCollection } from './metrics.js';

function meanOf(lab: Lab, metric: Metric, design: string): Promise<number> {
  return geomean(WORKLOAD_NAMES.map((name) => of(lab, metric, design, name, FROM_THE_START)));
}

const linesOf =
  (counter: string): Metric =>
  (run) =>
    each(counter)(run) / LINE_BYTES;

/** `hoop` is changed, and the rival is not. */
function throughputOver(lab: Lab, rival: string, variation?: Variation): Promise<number> {
  return geomean(
    WORKLOAD_NAMES.map((name) =>
      ratio(of(lab, throughput, 'hoop', name, variation), of(lab, throughput, rival, name)),
    ),
  );
}

export function ofTime(lab: Lab, rivals: readonly string[]): Promise<string> {
  return told`The collector reads each slice back, and takes NVM from the threads. With it put off until after the run,
    hoop's throughput over each rival is ${listed(rivals, (rival) => throughputOver(lab, rival, COLLECTED_AFTERWARDS))}.
    Lines that a transaction writes: ${listed(['hoop', ...rivals], (design) => meanOf(lab, linesWritten, design))}.
    lsm searches its skip list at each access, and so makes ${meanOf(lab, each('loads'), 'lsm')} loads for each transaction,
    with its collector's, where hoop makes ${meanOf(lab, each('loads'), 'hoop')}.`;
}

export function ofLatency(lab: Lab, rivals: readonly string[]): Promise<string> {
  return told`A thread here begins a transaction when its last one ends, so latency is the inverse of throughput; the paper
    ranks the rivals differently on the two. ${ofTime(lab, rivals)}`;
}

export function ofTraffic(lab: Lab, rivals: readonly string[]): Promise<string> {
  const ofHoop = (counter: string): Promise<number> => meanOf(lab, linesOf(counter), 'hoop');
  return told`A slice takes two lines for at most eight words, and a commit one more, so packing pays only where a
    transaction changes few words in each of many lines. As geometric means, one stores
    ${meanOf(lab, each('wordsSent'), 'hoop')} words, for which hoop writes ${ofHoop('sliceBytes')} lines of slices and
    ${ofHoop('recordBytes')} of records. No period of collection changes those; at ours, ${ofHoop('homeBytes')} more go
    home. Lines written in all: ${listed(['hoop', ...rivals], (design) => meanOf(lab, linesWritten, design))}.`;
}

export function ofEnergy(lab: Lab, rivals: readonly string[]): Promise<string> {
  return told`${ofTraffic(lab, rivals)} Lines read, with the collectors':
    ${listed(['hoop', ...rivals], (design) => meanOf(lab, linesOf('nvmReadBytes'), design))}.`;
}

const FEW_KEYS = { keys: 256, shards: 8 };
const SMALL_SETS: Partial<Record<WorkloadName, Drawn>> = {
  vector: { elements: 256 },
  hashmap: FEW_KEYS,
  queue: { shards: 8 },
  rbtree: FEW_KEYS,
  btree: FEW_KEYS,
};

export function ofCoalescing(lab: Lab): Promise<string> {
  const saved = (transactions: string): Promise<number> =>
    mean(
      SYNTHETIC_NAMES.map((name) =>
        of(lab, savedByCollection, 'hoop', name, {
          ...inOneCollection(Number(transactions)),
          properties: SMALL_SETS[name],
        }),
      ),
    );
  return told`A word is saved only if it is stored twice, so the share follows the size of the data, which the paper does not
    give. Ours have 6,000 keys or more, or 64 queues. With 256 keys or 8 queues, by transactions:
    ${listed(['10', '100', '1000'], saved, percent)}.`;
}

export function ofReads(lab: Lab): Promise<string> {
  const uncollected = WORKLOAD_NAMES.map((name) => of(lab, readsPerMiss, 'hoop', name, COLLECTED_AFTERWARDS));
  return told`A miss reads a slice only if its line was written since the last collection, and our period is short. With no
    collection during the run, the mean is ${mean(uncollected)}.`;
}

export function ofPeriods(
  lab: Lab,
  periods: readonly number[],
  cyclesWith: (lab: Lab, period: number) => Promise<number>,
): Promise<string> {
  const longest = { options: periodOf(Math.max(...periods)) };
  return told`Cycles of a transaction, by period: ${listed(periods.map(String), (period) => cyclesWith(lab, Number(period)))}.
    The paper puts its rise past 11 ms down to a full region, and gives the region 51 GB, which no such period can fill.
    With our longest period, ${most(SYNTHETIC_NAMES.map((name) => of(lab, each('gcStalls'), 'hoop', name, longest)))} words of a
    transaction wait for room.`;
}

export function ofRecovery(lab: Lab): Promise<string> {
  const base = recoveryAt(25);
  const timeWith = (variation: Variation): Promise<number> =>
    of(lab, millisecondsPerGigabyte, 'hoop', 'vector', { ...base, ...variation });
  return told`Recovery here waits for its cores, which have one load under way at a time, and not for NVM. One thread takes
    ${timeWith({ options: { ...base.options, recoveryThreads: 1 } })} ms. Nearly all words differ, and the master merges
    them alone: with a vector of 8 elements, which leaves little to merge or to write home, eight threads take
    ${timeWith({ properties: { elements: 8 } })} ms. The paper's 47 ms is little more than reading 1 GB once.`;
}
