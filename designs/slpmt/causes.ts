/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import {
  cyclesEach,
  each,
  geomean,
  joined,
  linesWritten,
  listed,
  type Metric,
  mean,
  measured,
  ratio,
  told,
} from '../kit/measures.js';
import { KERNELS, of, type Structure, type System, trialOf } from './experiments.js';

export function ofTraffic(
  lab: Lab,
  systems: readonly System[],
  structures: readonly Structure[],
): Promise<string> {
  const parts = systems.map(
    (
      system,
    ) => told`With ${system}: ${listed(structures, (name) => of(lab, linesWritten, system, name))}; of which log:
      ${listed(structures, (name) => of(lab, each('logLines'), system, name))}.`,
  );
  return told`The hints save the records of the value, about five lines, and of any new node. What share that is depends on
    all else that an insert writes, and the paper gives no layout of its nodes. Lines written for each insert. ${joined(parts)}`;
}

export function ofTimes(
  lab: Lab,
  systems: readonly System[],
  structures: readonly Structure[],
  valueSize?: number,
): Promise<string> {
  const means = (metric: Metric): Promise<string> =>
    listed(systems, (system) => mean(structures.map((name) => of(lab, metric, system, name, valueSize))));
  return told`Mean cycles of an insert: ${means(cyclesEach)}. Lines that it writes: ${means(linesWritten)}.`;
}

export function ofMisses(lab: Lab): Promise<string> {
  const cycles = (system: System, name: Structure): Promise<number> =>
    measured(lab, cyclesEach, { ...trialOf(system, name), settings: { 'nvm.readLatency': '1ns' } });
  const gain = (over: System): Promise<number> =>
    geomean(KERNELS.map((name) => ratio(cycles(over, name), cycles('FG', name))));
  return told`An insert stores to about ${mean(KERNELS.map((name) => of(lab, each('llcMisses'), 'FG', name)))} new lines, which miss. FG
    overlaps those misses in the store buffer. On an in-order core, atom waits for each before its store retires, and ede for each
    as it loads the old bytes. With reads that take 1 ns, the figures are ${gain('atom')}x and ${gain('ede')}x.
    ${ofTimes(lab, ['FG', 'atom', 'ede'], KERNELS)}`;
}

export function ofLaziness(lab: Lab): Promise<string> {
  const systems = ['FG', 'FG+LZ', 'FG+LG', 'slpmt'] as const;
  return told`The next insert writes the table's header, and so waits for all the lazy lines of a rehash. Cycles of an insert:
    ${listed(systems, (system) => of(lab, cyclesEach, system, 'hashtable'))}.`;
}
