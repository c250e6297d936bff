/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import {
  cyclesEach,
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
  againstVolatile,
  instructions,
  MICRO_NAMES,
  of,
  overSoftware,
  records,
  type System,
  type WorkloadName,
} from './experiments.js';

const banksBusy: Metric = ({ counters, cycles }) => counters.nvmBusyCycles / cycles / 8;

function meanAlone(lab: Lab, metric: Metric, design: System): Promise<number> {
  return geomean(MICRO_NAMES.map((name) => of(lab, metric, design, { name, threads: 1 })));
}

export function ofSpeedUps(lab: Lab, names: readonly WorkloadName[], threads: number): Promise<string> {
  return told`A software log here waits for NVM at each of its barriers, and a core does no other work meanwhile. The
    hardware log costs only bandwidth, and more than the paper's, whose row buffer takes most of its writes. Over software:
    ${listed(names, (name) => overSoftware(lab, { name, threads }))}. Against volatile:
    ${listed(names, (name) => againstVolatile(lab, throughput, 'fwb', { name, threads }), percent)}. The share of time that banks are busy:
    ${listed(names, (name) => of(lab, banksBusy, 'fwb', { name, threads }), percent)}.`;
}

export function ofLosses(lab: Lab): Promise<string> {
  return told`Each barrier waits for a write of 750 cycles, and a core here charges only for accesses to memory. As means,
    a transaction takes ${meanAlone(lab, cyclesEach, 'volatile')} cycles on volatile, ${meanAlone(lab, cyclesEach, 'redo')} with
    ${meanAlone(lab, each('barriers'), 'redo')} barriers on redo, and ${meanAlone(lab, cyclesEach, 'undo')} with
    ${meanAlone(lab, each('barriers'), 'undo')} on undo.`;
}

export function ofInstructions(lab: Lab): Promise<string> {
  return told`Only instructions that touch memory are counted here, so the transaction's own work weighs less. As means:
    ${listed(['volatile', 'fwb', 'undo', 'redo'], (design) => meanAlone(lab, instructions, design))}. The hardware adds
    two to each transaction, and the paper does not say what its 30% are.`;
}

export function ofEnergy(lab: Lab): Promise<string> {
  return told`Each line here is a write to the array, where the paper's row buffer gathers 32 lines of a log into one. Lines
    written by a transaction, as means: ${listed(['volatile', 'fwb', 'undo', 'redo'], (design) => meanAlone(lab, linesWritten, design))}.
    It has ${meanAlone(lab, records, 'fwb')} records, two to a line.`;
}

export function ofBuffer(lab: Lab): Promise<string> {
  const lines = (logBuffer: string): Promise<number> =>
    of(lab, linesWritten, 'fwb', { name: 'hash of strings', threads: 1, options: { logBuffer } });
  return told`Without a buffer, records still merge in the write queue. Lines that a transaction on strings writes, by the
    buffer's entries: ${listed(['0', '8', '15'], lines)}.`;
}

export function ofScans(lab: Lab): Promise<string> {
  return told`A scan here does not keep loads from the tags, so it costs only its write-backs:
    ${listed(MICRO_NAMES, (name) => of(lab, each('forcedWriteBacks'), 'fwb', { name, threads: 1 }))} for each transaction.`;
}
