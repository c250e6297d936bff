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
import { KERNELS, of, type Structure, type System, trafficRatio, trialOf } from './experiments.js';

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

function overKernels(lab: Lab, metric: Metric, system: System): Promise<number> {
  return mean(KERNELS.map((name) => of(lab, metric, system, name)));
}

export function ofBaselines(lab: Lab): Promise<string> {
  const cycles = (system: System, name: Structure): Promise<number> =>
    measured(lab, cyclesEach, { ...trialOf(system, name), settings: { 'nvm.readLatency': '1ns' } });
  const withFastReads = geomean(KERNELS.map((name) => ratio(cycles('atom', name), cycles('FG', name))));
  const traffic = (system: System): Promise<number> =>
    geomean(KERNELS.map((name) => trafficRatio(lab, system, 'FG', name)));
  return told`Eight queue entries and writes of 1,000 cycles pass a line in 125 cycles at best, so time mostly follows the lines
    written. Against FG, atom writes ${traffic('atom')}x as many, and ede, which persists each record by itself,
    ${traffic('ede')}x. Besides, on an in-order core atom waits for each store that misses, where FG overlaps them: with reads
    of 1 ns its figure is ${withFastReads}x. ${ofTimes(lab, ['FG', 'atom', 'ede'], KERNELS)}`;
}

export function ofLaziness(lab: Lab): Promise<string> {
  const systems = ['FG', 'FG+LZ', 'FG+LG', 'slpmt'] as const;
  const byHints = (metric: Metric): Promise<string> =>
    listed(systems, (system) => of(lab, metric, system, 'hashtable'));
  return told`Only the copies of a rehash are lazy, ${of(lab, each('lazyLinesWritten'), 'slpmt', 'hashtable')} lines for each
    insert. They are put off and not saved, since the next insert writes the table's header, and so waits for them. Lines
    that an insert writes: ${byHints(linesWritten)}. Its cycles: ${byHints(cyclesEach)}.`;
}

export function ofWholeLines(lab: Lab): Promise<string> {
  const means = (metric: Metric): Promise<string> =>
    listed(['FG', 'plain lines'] as const, (system) => overKernels(lab, metric, system));
  return told`A word that changes alone takes 72 B of log in place of 16 B. How many do depends on the layout of the nodes, which
    the paper does not give, and here the allocator's words are among them. Lines written for each insert: ${means(linesWritten)};
    of which log: ${means(each('logLines'))}.`;
}
