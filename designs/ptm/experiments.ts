/** The machine, the workloads and the systems of the paper's section 4. */
import { LINE_BYTES } from '../../machine/bytes.js';
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { each, linesWritten, type Metric, mean, measured, ratio } from '../kit/measures.js';

/** The paper has no timing, so all latencies are the default machine's. */
export const MACHINE: Preset = {
  id: 'ptm',
  summary: "the PTM paper's: four cores, private caches of the size of its L2, and a shared cache of 8 MiB",
  settings: { cores: '4', 'l1.size': '256KiB', 'l1.ways': '8', 'llc.size': '8MiB', 'llc.ways': '16' },
};

const SHRINK = 32;

export const SCALE =
  "Caches are a 32nd of the paper's. It gives no sizes of data, so each index starts with 16,384 records of one small field, several " +
  "times the shared cache. Keys are uniform and hashed, as YCSB's are by default, and a put is an insert. 8,000 operations are measured after " +
  '4,000, and a figure is the mean over 1, 2 and 4 threads. The lines that `ptm` writes to its logs are not counted, and "3x more" ' +
  "is read as three times as many. A private cache has the size of the paper's L2, and so a hardware transaction eight times its room. A line that only leaves the modified state starts no flush.";

export interface System extends Pick<Trial, 'design' | 'options'> {
  /** The lines of data that go to NVM, for each transaction. */
  readonly flushed: Metric;
}

/** The paper counts lines as they leave the caches, and so before a write queue merges any. */
const linesSent: Metric = (run) => linesWritten(run) + each('coalescedWrites')(run);

export const WRITE_BACK: System = { design: 'htm', flushed: linesSent };
export const COMMIT_THROUGH: System = { ...WRITE_BACK, options: { commitThrough: 'true' } };
export const PTM: System = { design: 'ptm', flushed: each('homeWrites') };

export const INDEXES = ['btree', 'skiplist'] as const;
export type Index = (typeof INDEXES)[number];

export const RECORDS = 16_384;

/** 80% gets and 20% puts. */
const MIX = { readproportion: 0.8, insertproportion: 0.2, updateproportion: 0 };

export function of(
  lab: Lab,
  metric: Metric,
  system: System,
  index: Index,
  threads: number,
  data: Drawn = {},
): Promise<number> {
  return measured(lab, metric, {
    design: system.design,
    options: system.options,
    workload: 'ycsb',
    properties: { structure: index, recordcount: RECORDS, fieldcount: 1, fieldlength: 8, ...MIX, ...data },
    machine: MACHINE.id,
    settings: { 'l1.size': `${256 / SHRINK}KiB`, 'llc.size': `${(8 * 1024) / SHRINK}KiB` },
    threads,
    warmUp: 4000,
    transactions: 8000,
  });
}

export function overWriteBack(
  lab: Lab,
  system: System,
  index: Index,
  threads = [1, 2, 4],
  data: Drawn = {},
): Promise<number> {
  const flushed = (by: System, count: number): Promise<number> => of(lab, by.flushed, by, index, count, data);
  return mean(threads.map((count) => ratio(flushed(system, count), flushed(WRITE_BACK, count))));
}

/** One thread, whose transactions all write the same line. */
export function onOneLine(transactions: number): Trial {
  const properties = { elements: 1, elementSize: LINE_BYTES, writes: 1 };
  return { design: 'ptm', workload: 'scatter', properties, machine: MACHINE.id, threads: 1, transactions };
}
