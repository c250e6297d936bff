/** The machine, the workloads and the systems of the paper's section IV-A. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio } from '../kit/measures.js';

/** Table II, without its L2. It does not give the number of banks; a burst of 8 ns is a line. */
export const MACHINE: Preset = {
  id: 'hoop',
  summary: "the HOOP paper's: 16 cores, and one controller with NVM that reads in 50 ns and writes in 150 ns",
  settings: {
    cores: '16',
    slices: '4',
    controllers: '1',
    banks: '1',
    clock: '2.5GHz',
    'l1.size': '32KiB',
    'l1.ways': '4',
    'llc.size': '2MiB',
    'llc.ways': '16',
    'nvm.readLatency': '50ns',
    'nvm.writeLatency': '150ns',
    'nvm.readBandwidth': '8GB/s',
    'nvm.writeBandwidth': '8GB/s',
  },
};

export const SCALE =
  "The shared cache (128 KiB) and HOOP's tables are a 16th of the paper's, each L1 is 8 KiB, and there is no L2. A " +
  "millisecond of the collectors' period is 5 µs, so that a run has collections. The paper gives no sizes of data; here " +
  'each set is about 512 KiB, with its smaller items alone, and a TPC-C order has one line. 8 threads run up to 1,200 ' +
  'transactions: after a warm-up for times, and from the start to the last collection for traffic. Opt-Redo is ' +
  '`hw-redo`, Opt-Undo is `atom`, and OSP is `ssp`, which has none of the TLB shootdowns that this paper charges it.';

type Load = Pick<Trial, 'workload' | 'properties' | 'warmUp' | 'transactions'>;

const LENGTH = { warmUp: 600, transactions: 1200 };
const INSERT_OR_UPDATE = { toggle: 0, insert: 1 };
const ONLY_NEW_ORDER = { payment: 0, orderStatus: 0, delivery: 0, stockLevel: 0 };

/** Table III, with items and orders of such sizes that the stores of a transaction come near its numbers. */
const SYNTHETIC = {
  vector: { workload: 'scatter', properties: { elements: 8192, elementSize: '64B', writes: 1 }, ...LENGTH },
  hashmap: {
    workload: 'hash',
    properties: { keys: 6144, valueSize: '64B', ...INSERT_OR_UPDATE },
    ...LENGTH,
  },
  queue: { workload: 'queue', properties: { length: 128, valueSize: '8B' }, ...LENGTH },
  rbtree: { workload: 'rbtree', properties: { keys: 12_288, ...INSERT_OR_UPDATE }, ...LENGTH },
  btree: { workload: 'btree', properties: { keys: 24_576, ...INSERT_OR_UPDATE }, ...LENGTH },
} satisfies Record<string, Load>;

const WORKLOADS = {
  ...SYNTHETIC,
  ycsb: {
    workload: 'ycsb',
    properties: {
      recordcount: 1000,
      fieldcount: 4,
      fieldlength: 120,
      readproportion: 0.2,
      updateproportion: 0.8,
      requestdistribution: 'zipfian',
    },
    warmUp: 400,
    transactions: 800,
  },
  tpcc: {
    workload: 'tpcc',
    properties: { warehouses: 8, items: 200, customers: 3, minLines: 1, maxLines: 1, ...ONLY_NEW_ORDER },
    warmUp: 120,
    transactions: 240,
  },
} satisfies Record<string, Load>;

export type WorkloadName = keyof typeof WORKLOADS;
export const SYNTHETIC_NAMES = Object.keys(SYNTHETIC) as WorkloadName[];
export const WORKLOAD_NAMES = Object.keys(WORKLOADS) as WorkloadName[];

export function periodOf(milliseconds: number): Drawn {
  return { gcPeriod: `${5 * milliseconds}us` };
}

const OPTIONS: Readonly<Record<string, Drawn>> = {
  hoop: {
    mappingTable: '128KiB',
    evictionBuffer: '8KiB',
    gcTable: '64KiB',
    blockSize: '128KiB',
    ...periodOf(10),
  },
  lsm: periodOf(10),
};

export type Variation = Partial<
  Pick<Trial, 'options' | 'settings' | 'properties' | 'warmUp' | 'transactions' | 'powerLossAfter'>
>;

export function of(
  lab: Lab,
  metric: Metric,
  design: string,
  name: WorkloadName,
  { options, settings, properties, ...length }: Variation = {},
): Promise<number> {
  return measured(lab, metric, {
    design,
    options: { ...OPTIONS[design], ...options },
    ...WORKLOADS[name],
    properties: { ...WORKLOADS[name].properties, ...properties },
    ...length,
    machine: MACHINE.id,
    settings: { 'l1.size': '8KiB', 'llc.size': '128KiB', ...settings },
    threads: 8,
  });
}

/** For counts. After a warm-up, the collectors' writes would include those that it had left to them. */
export const FROM_THE_START: Variation = { warmUp: 0 };

export function hoopOver(
  lab: Lab,
  metric: Metric,
  design: string,
  name: WorkloadName,
  variation?: Variation,
): Promise<number> {
  return ratio(of(lab, metric, 'hoop', name, variation), of(lab, metric, design, name, variation));
}

/** A run ends before the paper's whole period does, so one collection takes all of it, outside the measured time. */
export const COLLECTED_AFTERWARDS: Variation = {
  options: { gcPeriod: '10ms', mappingTable: '2MiB', gcTable: '1MiB' },
};

export function inOneCollection(transactions: number): Variation {
  return { ...COLLECTED_AFTERWARDS, transactions, warmUp: 0 };
}

/** Nothing is collected, and then the power goes. NVM has partitions enough for the bandwidth. */
export function recoveryAt(gigabytesPerSecond: number): Variation {
  const bandwidth = `${gigabytesPerSecond}GB/s`;
  return {
    warmUp: 0,
    transactions: 2008,
    powerLossAfter: 2000,
    options: { gcPeriod: '0ns' },
    settings: { 'nvm.readBandwidth': bandwidth, 'nvm.writeBandwidth': bandwidth, 'nvm.partitions': 64 },
  };
}
