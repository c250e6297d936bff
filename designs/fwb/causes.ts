/** What is measured to account for a claim that is missed. */
import { LINE_BYTES } from '../../machine/bytes.js';
import type { Lab } from '../claim.js';
import {
  busyShareOf,
  cyclesEach,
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
  againstVolatile,
  energy,
  instructions,
  LLC_BYTES,
  MICRO_NAMES,
  of,
  overSoftware,
  PAPERS_PERIOD,
  ROWS,
  records,
  SOFTWARE,
  type System,
  type WorkloadName,
} from './experiments.js';

/** A barrier then ends at the controller. The paper does not say where its own do. */
const SAFE_QUEUE = { domain: 'adr' };

const banksBusy = busyShareOf(8);
const linesScannedPerCycle: Metric = ({ counters, cycles }) =>
  (counters.scans * LLC_BYTES) / LINE_BYTES / cycles;

function meanAlone(lab: Lab, metric: Metric, design: System): Promise<number> {
  return geomean(MICRO_NAMES.map((name) => of(lab, metric, design, { name, threads: 1 })));
}

export function ofSpeedUps(lab: Lab, names: readonly WorkloadName[], threads: number): Promise<string> {
  return told`Each barrier of a software log here waits until NVM has the lines, and the paper does not say how far its own
    wait. Over software: ${listed(names, (name) => overSoftware(lab, { name, threads }))}. Over software whose barriers end at the
    write queue: ${listed(names, (name) => overSoftware(lab, { name, threads }, SAFE_QUEUE))}.`;
}

export function ofOverheads(lab: Lab, names: readonly WorkloadName[], threads: number): Promise<string> {
  return told`The hardware log costs bandwidth. Against volatile:
    ${listed(names, (name) => againstVolatile(lab, throughput, 'fwb', { name, threads }), percent)}. The share of time that banks are busy:
    ${listed(names, (name) => of(lab, banksBusy, 'fwb', { name, threads }), percent)}.`;
}

async function lossWithSafeQueue(lab: Lab, design: System, name: WorkloadName): Promise<number> {
  const logged = of(lab, throughput, design, { name, threads: 1, settings: SAFE_QUEUE });
  return 1 - (await ratio(logged, of(lab, throughput, 'volatile', { name, threads: 1 })));
}

export function ofLosses(lab: Lab): Promise<string> {
  const losses = SOFTWARE.flatMap((design) =>
    MICRO_NAMES.map((name) => lossWithSafeQueue(lab, design, name)),
  );
  return told`Each barrier waits for writes of 750 cycles. As means, a transaction takes ${meanAlone(lab, cyclesEach, 'volatile')}
    cycles on volatile, ${meanAlone(lab, cyclesEach, 'redo')} with ${meanAlone(lab, each('barriers'), 'redo')} barriers on redo, and
    ${meanAlone(lab, cyclesEach, 'undo')} with ${meanAlone(lab, each('barriers'), 'undo')} on undo. Where barriers end at the write
    queue, the most that is lost is ${most(losses).then(percent)}, and the mean ${mean(losses).then(percent)}.`;
}

export function ofInstructions(lab: Lab): Promise<string> {
  return told`Only instructions that touch memory are counted here, so the transaction's own work weighs less. As means:
    ${listed(['volatile', 'fwb', 'undo', 'redo'], (design) => meanAlone(lab, instructions, design))}. The hardware adds
    two to each transaction, and the paper does not say what its 30% are.`;
}

export function ofEnergy(lab: Lab): Promise<string> {
  const logs = ['fwb', ...SOFTWARE] as const;
  const setting = { name: 'hash', threads: 1 } as const;
  const withRows = (design: System): Promise<number> =>
    ratio(
      of(lab, energy, design, { ...setting, settings: ROWS, options: design === 'fwb' ? PAPERS_PERIOD : {} }),
      of(lab, energy, 'volatile', { ...setting, settings: ROWS }),
    );
  return told`A line of log costs as much here as a line of data, and the logs write many more. As means, for a transaction:
    ${listed(['volatile', ...logs], (design) => meanAlone(lab, linesWritten, design))}; fwb has ${meanAlone(lab, records, 'fwb')}
    records, two to a line. Where a bank moves whole rows of 2 KiB, as the paper's do, a log's consecutive lines share one. On hash
    that turns ${listed(logs, (design) => againstVolatile(lab, energy, design, setting))} into ${listed(logs, withRows)}. So rows
    account for most of fwb's miss, but not for that of the software logs, whose layout the paper does not give.`;
}

export function ofBuffer(lab: Lab): Promise<string> {
  const lines = (logBuffer: string): Promise<number> =>
    of(lab, linesWritten, 'fwb', { name: 'hash of strings', threads: 1, options: { logBuffer } });
  return told`Without a buffer, records still merge in the write queue. Lines that a transaction on strings writes, by the
    buffer's entries: ${listed(['0', '8', '15'], lines)}.`;
}

export function ofScans(lab: Lab): Promise<string> {
  return told`A scan here does not keep loads from the tags, so it costs only its write-backs, which are
    ${meanAlone(lab, each('forcedWriteBacks'), 'fwb')} for each transaction, as a mean. One cycle for each tag that the scans of the shared
    cache pass would be a further ${meanAlone(lab, linesScannedPerCycle, 'fwb').then(percent)} of the time.`;
}
