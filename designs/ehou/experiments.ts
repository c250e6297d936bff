/** The machine, the workloads and the systems of the paper's section IV-A. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio, throughput } from '../kit/measures.js';

/** Table I. */
export const MACHINE: Preset = {
  id: 'ehou',
  summary: "the EHOU paper's: one controller with a queue of 32 lines, and one module with 8 banks",
  settings: {
    slices: '4',
    controllers: '1',
    banks: '1',
    clock: '2GHz',
    'core.storeBuffer': '48',
    'l1.size': '32KiB',
    'l1.ways': '8',
    'l1.latency': '2cycles',
    'llc.size': '8MiB',
    'llc.ways': '16',
    'llc.latency': '25cycles',
    'memctl.queue': '32',
    'nvm.readLatency': '48ns',
    'nvm.writeLatency': '300ns',
    'nvm.partitions': '8',
  },
};

export const SCALE =
  "The paper gives no sizes of data. The shared cache and SSP's TLB are a sixteenth of the paper's, at 512 KiB and 96 " +
  "entries, the AIT cache is the paper's, and there is no L2. One hash table stands for the paper's two, and its Zipfian keys " +
  "are SSP's: 15% of them get 80% of the requests. Each thread has about 1 MiB of data, which is more than its TLB reaches. " +
  'Four threads run 2,000 transactions after 4,000 of warm-up, or a tenth as many of TPC-C. The baselines have no ' +
  'table: each of their accesses to NVM takes the 100 cycles of a hit in its cache. A run is too short to ' +
  'fill that cache or to write most lines twice, which favours EHOU: in a long one, nearly each line written costs a write to the table.';

const THREADS = 4;
const BEHIND_THE_TABLE = { 'nvm.accessLatency': '100cycles' };

const SYSTEMS = {
  ehou: { design: 'ehou' },
  ssp: { design: 'ssp', options: { tlbSets: 8, tlbWays: 12 }, settings: BEHIND_THE_TABLE },
  redu: {
    design: 'hw-redo',
    options: { writeHome: 'background', dramCache: '32MiB' },
    settings: BEHIND_THE_TABLE,
  },
} satisfies Record<string, Pick<Trial, 'design' | 'options' | 'settings'>>;

/** The paper runs four copies of each workload, which share nothing. */
const COPIES = { shards: THREADS, affinity: 'true' };
const SKEWED = { skew: 'hotspot', hotItems: 0.15, hotShare: 0.8 };

const WORKLOADS = {
  ArrayStrm: { workload: 'scatter', properties: { elements: 65_536, elementSize: 64, sequential: 'true' } },
  Array: { workload: 'swap', properties: { elements: 65_536, elementSize: 64 } },
  Hash: { workload: 'hash', properties: { keys: 98_304, ...COPIES } },
  'B+Tree': { workload: 'btree', properties: { keys: 327_680, ...COPIES } },
  'BTree-Zipf': { workload: 'btree', properties: { keys: 327_680, ...COPIES, ...SKEWED } },
  'RBTree-Zipf': { workload: 'rbtree', properties: { keys: 131_072, ...COPIES, ...SKEWED } },
  TATP: { workload: 'tatp', properties: { subscribers: 4096 } },
  'TPC-C': {
    workload: 'tpcc',
    properties: { warehouses: THREADS, items: 400, customers: 6 },
    warmUp: 400,
    transactions: 200,
  },
} satisfies Record<string, Pick<Trial, 'workload' | 'properties'> & Partial<Trial>>;

/** For ArrayStrm, whose transactions write five lines: enough to have written each line once. */
export const SECOND_PASS = { warmUp: 14_000 };

export type System = keyof typeof SYSTEMS;
export type WorkloadName = keyof typeof WORKLOADS;
export const WORKLOAD_NAMES = Object.keys(WORKLOADS) as WorkloadName[];

export function of(
  lab: Lab,
  metric: Metric,
  system: System,
  name: WorkloadName,
  length?: Pick<Trial, 'warmUp'>,
): Promise<number> {
  const { settings, ...design }: { design: string; settings?: Drawn } = SYSTEMS[system];
  return measured(lab, metric, {
    ...design,
    machine: MACHINE.id,
    settings: { 'llc.size': '512KiB', ...settings },
    threads: THREADS,
    warmUp: 4000,
    transactions: 2000,
    ...WORKLOADS[name],
    ...length,
  });
}

export function speedUp(lab: Lab, system: System, baseline: System, name: WorkloadName): Promise<number> {
  return ratio(of(lab, throughput, system, name), of(lab, throughput, baseline, name));
}
