/** What is measured to account for a claim that is missed. */
import { LINE_BYTES } from '../../machine/bytes.js';
import type { Lab } from '../claim.js';
import {
  each,
  geomean,
  linesWritten,
  listed,
  type Metric,
  percent,
  throughput,
  told,
} from '../kit/measures.js';
import {
  FROM_THE_START,
  hoopOver,
  inOneCollection,
  of,
  recoveryAt,
  SYNTHETIC_NAMES,
  WORKLOAD_NAMES,
} from './experiments.js';
import { millisecondsPerGigabyte, readsPerMiss, savedByCollection } from './metrics.js';

function meanOf(lab: Lab, metric: Metric, design: string): Promise<number> {
  return geomean(WORKLOAD_NAMES.map((name) => of(lab, metric, design, name, FROM_THE_START)));
}

const linesOf =
  (counter: string): Metric =>
  (run) =>
    each(counter)(run) / LINE_BYTES;

export function ofTime(lab: Lab, rivals: readonly string[]): Promise<string> {
  const designs = ['hoop', ...rivals];
  return told`Eight threads keep NVM busy, so time follows traffic, and hoop's collector reads each slice back. As means,
    lines that a transaction writes:
    ${listed(designs, (design) => meanOf(lab, linesWritten, design))}. Lines read:
    ${listed(designs, (design) => meanOf(lab, linesOf('nvmReadBytes'), design))}. Over ${rivals.at(-1) as string}:
    ${listed(WORKLOAD_NAMES, (name) => hoopOver(lab, throughput, rivals.at(-1) as string, name))}.`;
}

export function ofTraffic(lab: Lab, rivals: readonly string[]): Promise<string> {
  return told`A slice takes two lines for at most eight words, and a commit one more, so eight stores to one line cost three lines
    before they go home; packing pays only where a line has few changed words. As means, it stores ${meanOf(lab, each('wordsSent'), 'hoop')} words, and writes
    ${meanOf(lab, linesOf('sliceBytes'), 'hoop')} lines of slices, ${meanOf(lab, linesOf('recordBytes'), 'hoop')} of records and
    ${meanOf(lab, linesOf('homeBytes'), 'hoop')} at home. Lines in all:
    ${listed(['hoop', ...rivals], (design) => meanOf(lab, linesWritten, design))}.`;
}

export function ofCoalescing(lab: Lab): Promise<string> {
  const saved = (transactions: number): Promise<string> =>
    listed(
      SYNTHETIC_NAMES,
      (name) => of(lab, savedByCollection, 'hoop', name, inOneCollection(transactions)),
      percent,
    );
  return told`A word is saved only if it is stored twice, which keys drawn evenly from 6,000 or more seldom are; the paper
    gives neither its keys nor their spread. After 100 transactions: ${saved(100)}. After 10,000: ${saved(10_000)}.`;
}

export function ofReads(lab: Lab): Promise<string> {
  return told`A miss reads a slice only if its line was written since the last collection, and has left the cache.
    By workload: ${listed(WORKLOAD_NAMES, (name) => of(lab, readsPerMiss, 'hoop', name))}.`;
}

export function ofPeriods(
  lab: Lab,
  periods: readonly number[],
  cyclesWith: (lab: Lab, period: number) => Promise<number>,
): Promise<string> {
  return told`Cycles of a transaction, by period: ${listed(periods.map(String), (period) => cyclesWith(lab, Number(period)))}.
    The paper's rise past 11 ms comes from a full region, which its 51 GB cannot be by then, nor ours.`;
}

export function ofRecovery(lab: Lab): Promise<string> {
  const withThreads = (recoveryThreads: string): Promise<number> => {
    const { options, ...rest } = recoveryAt(25);
    return of(lab, millisecondsPerGigabyte, 'hoop', 'vector', {
      ...rest,
      options: { ...options, recoveryThreads },
    });
  };
  return told`Recovery here waits for its cores, not for NVM: each word goes through a hash map in DRAM, and the master merges
    all maps alone. Milliseconds for 1 GB, by threads: ${listed(['1', '8'], withThreads)}. The paper's 47 ms is little more than
    reading 1 GB once.`;
}
