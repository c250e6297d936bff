/** The machine, the workloads and the systems of the paper's section 5. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio, throughput } from '../kit/measures.js';

/** Table 3. */
const SETTINGS = {
  cores: '16',
  slices: '16',
  controllers: '4',
  banks: '4',
  clock: '2GHz',
  'core.misses': '32',
  'l1.size': '32KiB',
  'l1.ways': '2',
  'l1.latency': '2cycles',
  'llc.size': '8MiB',
  'llc.ways': '16',
  'llc.latency': '6cycles',
  'link.hopLatency': '3cycles',
  'memctl.queue': '64',
  // All memory is DDR4-3200 with 16 banks, and the persistent part has a battery. A read is tRCD, tCAS and a burst of
  // four tCK; a write holds its bank for tWR more.
  'dram.latency': '27.45ns',
  'dram.occupancy': '2.5ns',
  'nvm.readLatency': '27.45ns',
  'nvm.writeLatency': '37.45ns',
  'nvm.partitions': '16',
  'nvm.readBandwidth': '25.6GB/s',
  'nvm.writeBandwidth': '25.6GB/s',
};

export const MACHINES: readonly Preset[] = [
  {
    id: 'lad',
    summary: "the LAD paper's: 16 tiles, and four controllers with battery-backed DRAM",
    settings: SETTINGS,
  },
  {
    id: 'lad-dual',
    summary: 'the same as that paper makes it stand for two sockets: two controllers answer 50 ns later',
    settings: { ...SETTINGS, 'memctl.far': '2', 'memctl.farLatency': '50ns' },
  },
];

export const SCALE =
  "The shared cache is 1 MiB, an eighth of the paper's. The paper gives no sizes of data; here each set is 3 to 7 MiB, " +
  'but for the trees, which fit the L1s. 15 threads run some hundreds to thousands of transactions after a warm-up.';

const THREADS = 15;
const ONLY_UPDATE_LOCATION = {
  getSubscriber: 0,
  getDestination: 0,
  getAccess: 0,
  updateSubscriber: 0,
  insertForwarding: 0,
  deleteForwarding: 0,
};
const ONLY_NEW_ORDER = { payment: 0, orderStatus: 0, delivery: 0, stockLevel: 0 };

/** Table 2. A warm-up brings in about as many lines as the shared cache holds. */
const WORKLOADS = {
  TATP: {
    workload: 'tatp',
    properties: { subscribers: 16_384, subscribersOnly: 'true', skew: 'uniform', ...ONLY_UPDATE_LOCATION },
    warmUp: 6000,
    transactions: 3000,
  },
  RBT: {
    workload: 'rbtree',
    properties: { keys: THREADS * 256, shards: THREADS, affinity: 'true' },
    warmUp: 3000,
    transactions: 3000,
  },
  CQ: {
    workload: 'queue',
    properties: { length: 4096, shards: THREADS, affinity: 'true' },
    warmUp: 3000,
    transactions: 3000,
  },
  PC: {
    workload: 'hash',
    properties: { keys: 24_576, fill: 1, shards: 1, toggle: 0, update: 1, batch: 8 },
    warmUp: 900,
    transactions: 900,
  },
  SPS: { workload: 'swap', properties: { elements: 65_536, swaps: 8 }, warmUp: 1200, transactions: 900 },
  TPCC: {
    workload: 'tpcc',
    properties: { warehouses: THREADS, items: 400, customers: 6, ...ONLY_NEW_ORDER },
    warmUp: 150,
    transactions: 300,
  },
} satisfies Record<string, Pick<Trial, 'workload' | 'properties' | 'warmUp' | 'transactions'>>;

export type WorkloadName = keyof typeof WORKLOADS;
export const WORKLOAD_NAMES = Object.keys(WORKLOADS) as WorkloadName[];

export interface Variation {
  readonly machine?: string;
  readonly settings?: Drawn;
  readonly threads?: number;
  readonly properties?: Drawn;
}

export const DUAL = { machine: 'lad-dual' };
export const ALONE = { threads: 1 };

/** A `system` is a design, or `sw-undo` for the paper's software logging. */
function trialOf(
  system: string,
  name: WorkloadName,
  { machine = 'lad', settings, threads = THREADS, properties }: Variation = {},
): Trial {
  const design =
    system === 'sw-undo' ? { design: 'undo', options: { logging: 'lines' } } : { design: system };
  const { warmUp, transactions, ...workload } = WORKLOADS[name];
  const length = { warmUp: (warmUp * threads) / THREADS, transactions: (transactions * threads) / THREADS };
  return {
    ...design,
    ...workload,
    ...length,
    properties: { ...workload.properties, ...properties },
    machine,
    settings: { 'llc.size': '1MiB', ...settings },
    threads,
  };
}

export function of(
  lab: Lab,
  metric: Metric,
  system: string,
  name: WorkloadName,
  variation?: Variation,
): Promise<number> {
  return measured(lab, metric, trialOf(system, name, variation));
}

export function speedUp(
  lab: Lab,
  system: string,
  over: string,
  name: WorkloadName,
  variation?: Variation,
): Promise<number> {
  return ratio(of(lab, throughput, system, name, variation), of(lab, throughput, over, name, variation));
}

export function withQueuesOf(entries: number, variation?: Variation): Variation {
  return { ...variation, settings: { 'memctl.queue': entries } };
}

/** Of `lad`, against the paper's usual 64 entries. */
export function againstLongQueues(
  lab: Lab,
  metric: Metric,
  name: WorkloadName,
  entries = 8,
  variation?: Variation,
): Promise<number> {
  return ratio(
    of(lab, metric, 'lad', name, withQueuesOf(entries, variation)),
    of(lab, metric, 'lad', name, variation),
  );
}
