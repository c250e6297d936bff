/** The machine and the workloads of the paper's section 5.1. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio } from '../kit/measures.js';

const DRAM_NANOSECONDS = 50;

/** Table 2. A write counts as persistent only in the NVM itself: the paper leaves protected queues to later work. */
export const MACHINE: Preset = {
  id: 'ssp',
  summary: "the SSP paper's: one channel of NVM with 32 banks, and a write queue that does not survive",
  settings: {
    slices: '4',
    controllers: '1',
    banks: '1',
    domain: 'media',
    clock: '3.7GHz',
    'core.storeBuffer': '32',
    'l1.size': '32KiB',
    'l1.ways': '8',
    'l1.latency': '4cycles',
    'llc.size': '12MiB',
    'llc.ways': '16',
    'llc.latency': '27cycles',
    'dram.latency': `${DRAM_NANOSECONDS}ns`,
    'nvm.readLatency': '50ns',
    'nvm.writeLatency': '200ns',
    'nvm.partitions': '32',
  },
};

export const SCALE =
  'The paper gives no sizes of data. Here each set is 1 to 2 MiB, which is four to eight times the reach of a TLB of the ' +
  "paper's size, and the shared cache is 768 KiB, a sixteenth of the paper's. There is no L2. " +
  '1,500 transactions follow as many of warm-up.';

/** What the paper calls Zipfian. */
const SKEWED = { skew: 'hotspot', hotItems: 0.15, hotShare: 0.8 };
/** One lock covers a red-black tree, so there are several trees. */
const RBTREE = { keys: 32_768, shards: 16 };
const BTREE = { keys: 81_920, shards: 1 };
const HASH = { keys: 24_576, shards: 1 };

/** Table 3. */
const WORKLOADS = {
  'RBTree-Rand': { workload: 'rbtree', properties: RBTREE },
  'BTree-Rand': { workload: 'btree', properties: BTREE },
  'Hash-Rand': { workload: 'hash', properties: HASH },
  SPS: { workload: 'swap', properties: { elements: 131_072, elementSize: 8 } },
  'RBTree-Zipf': { workload: 'rbtree', properties: { ...RBTREE, ...SKEWED } },
  'BTree-Zipf': { workload: 'btree', properties: { ...BTREE, ...SKEWED } },
  'Hash-Zipf': { workload: 'hash', properties: { ...HASH, ...SKEWED } },
  Memcached: { workload: 'cache', properties: { get: 0.1, set: 0.9, skew: 'uniform' }, threads: 4 },
  Vacation: { workload: 'vacation', properties: { relations: 2048 }, threads: 4 },
} satisfies Record<string, Pick<Trial, 'workload' | 'properties'> & { threads?: number }>;

export type WorkloadName = keyof typeof WORKLOADS;
export const RANDOM: readonly WorkloadName[] = ['RBTree-Rand', 'BTree-Rand', 'Hash-Rand', 'SPS'];
export const ZIPF: readonly WorkloadName[] = ['RBTree-Zipf', 'BTree-Zipf', 'Hash-Zipf'];
export const MICRO = [...RANDOM, ...ZIPF];
export const APPLICATIONS: readonly WorkloadName[] = ['Memcached', 'Vacation'];

export interface Variation {
  readonly threads?: number;
  readonly settings?: Drawn;
  readonly options?: Drawn;
}

/** Figure 8's axis. */
export function withNvmSlowerBy(factor: number): Variation {
  const latency = `${factor * DRAM_NANOSECONDS}ns`;
  return { settings: { 'nvm.readLatency': latency, 'nvm.writeLatency': latency } };
}

export function of(
  lab: Lab,
  metric: Metric,
  design: string,
  name: WorkloadName,
  { settings, ...variation }: Variation = {},
): Promise<number> {
  return measured(lab, metric, {
    design,
    machine: MACHINE.id,
    settings: { 'llc.size': '768KiB', ...settings },
    threads: 1,
    warmUp: 1500,
    transactions: 1500,
    ...WORKLOADS[name],
    ...variation,
  });
}

/** SSP's figure over a baseline's. */
export function over(
  lab: Lab,
  metric: Metric,
  baseline: string,
  name: WorkloadName,
  variation?: Variation,
): Promise<number> {
  return ratio(of(lab, metric, 'ssp', name, variation), of(lab, metric, baseline, name, variation));
}
