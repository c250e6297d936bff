/** The machine, the workloads and the systems of the paper's section V. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio, throughput } from '../kit/measures.js';

/** Table III, with two more cores for the hogs. NVM takes a write when its queue does, which is all that the paper times. */
export const MACHINE: Preset = {
  id: 'uhtm',
  summary:
    "the UHTM paper's: 16 cores and two for other programs, a shared cache of 16 MiB, and DRAM beside NVM",
  settings: {
    cores: '18',
    slices: '4',
    controllers: '2',
    banks: '8',
    clock: '2GHz',
    'l1.size': '32KiB',
    'l1.ways': '8',
    'l1.latency': '1.5ns',
    'llc.size': '16MiB',
    'llc.ways': '16',
    'llc.latency': '15ns',
    'dram.latency': '82ns',
    'nvm.readLatency': '175ns',
    'nvm.writeLatency': '94ns',
    'htm.readCapacity': '1GiB',
  },
};

const SHRINK = 32;
const PROCESSES = 4;
const THREADS = 16;
export const LLC_BYTES = 2 ** 24 / SHRINK;

export const SCALE =
  "Caches, signatures and footprints are a 32nd of the paper's. Four processes of four threads each have a structure of their own, " +
  'and run 160 transactions in all, or 1,600 with long reads. `echo` is a hash table with values of 1 KiB. In place of the two hybrid ' +
  'stores, and of the runs on DRAM alone, a B+-tree and a hash table have a twin in DRAM that takes all reads. Signatures have the ' +
  "paper's 4k bits, scaled, unless a claim is a mean over sizes. Means are geometric.";

export interface System {
  readonly design: string;
  readonly options?: Drawn;
}

export function withSignatures(signatures: string, paperBits = 4096, more: Drawn = {}): System {
  return { design: 'uhtm', options: { signatures, signatureBits: paperBits / SHRINK, ...more } };
}

export const BOUNDED: System = { design: 'uhtm-llc-bounded' };
export const UHTM = withSignatures('confined');
export const UHTM_SIG = withSignatures('shared');
export const IDEAL = withSignatures('exact');
export const SIGNATURE_ONLY = withSignatures('all-traffic');

export type Load = Pick<Trial, 'workload' | 'properties' | 'options' | 'transactions'>;

/** A batch of updates whose values come to so many KB in the paper. The data is eight times the shared cache. */
function updating(workload: string, paperKb: number, options: Drawn, valueSize = 512): Load {
  const batch = Math.round((paperKb * 1024) / SHRINK / valueSize);
  const keys = 2 ** 22 / valueSize;
  const properties = {
    keys,
    fill: 1,
    shards: PROCESSES,
    affinity: 'true',
    valueSize,
    batch,
    toggle: 0,
    update: 1,
  };
  return { workload, properties, options, transactions: 160 };
}

const CROWDED = { hogs: 2 };

/** Figure 6. */
export const PERSISTENT = {
  hashmap: updating('hash', 100, CROWDED),
  btree: updating('btree', 100, CROWDED),
  rbtree: updating('rbtree', 100, CROWDED),
  skiplist: updating('skiplist', 100, CROWDED),
  echo: updating('hash', 100, CROWDED, 1024),
};
export type Name = keyof typeof PERSISTENT;
export const NAMES = Object.keys(PERSISTENT) as Name[];

const SINGLE_PUTS = updating('hash', SHRINK, {}, 1024);

/** Figure 8. The long reads cover 20 MB, the middle of the paper's range. */
export const LONG_READS: Load = {
  ...SINGLE_PUTS,
  properties: { ...SINGLE_PUTS.properties, update: 0.995, lookup: 0.005, lookupBatch: (20 * 1024) / SHRINK },
  transactions: 1600,
};

/** Figures 9 and 10. Each byte is written twice, so the values are half of the footprint. */
export function hybrid(workload: 'btree' | 'hash', paperKb: number, more: Drawn = {}): Load {
  return updating(workload, paperKb / 2, { data: 'both', ...more });
}

export function of(lab: Lab, metric: Metric, system: System, load: Load): Promise<number> {
  return measured(lab, metric, {
    ...load,
    design: system.design,
    options: { processes: PROCESSES, ...load.options, ...system.options },
    machine: MACHINE.id,
    settings: { 'l1.size': `${32 / SHRINK}KiB`, 'llc.size': `${LLC_BYTES / 1024}KiB` },
    threads: THREADS,
  });
}

export function speedUp(lab: Lab, system: System, load: Load, base = BOUNDED): Promise<number> {
  return ratio(of(lab, throughput, system, load), of(lab, throughput, base, load));
}
