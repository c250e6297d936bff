/** The machine, the workloads and the systems of the paper's section VI. */
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { linesWritten, type Metric, measured, ratio, throughput } from '../kit/measures.js';

/** Table III. */
export const MACHINE: Preset = {
  id: 'slpmt',
  summary: "the SLPMT paper's: a write queue of 512 B in front of memory that writes in 500 ns",
  settings: {
    slices: '1',
    controllers: '1',
    banks: '1',
    clock: '2GHz',
    // The one private cache has the size of the paper's L2, whose evictions force records and lazy lines out.
    'l1.size': '256KiB',
    'l1.ways': '4',
    'l1.latency': '4cycles',
    'llc.size': '2MiB',
    'llc.ways': '16',
    // With 4 cycles of link each way, the paper's 40.
    'llc.latency': '32cycles',
    'link.hopLatency': '0cycles',
    'memctl.queue': '8',
    'memctl.latency': '4ns',
    'dram.latency': '28ns',
    'nvm.readLatency': '150ns',
    'nvm.writeLatency': '500ns',
  },
};

export const SCALE =
  'Full size: 1,000 inserts into an empty structure, by one thread, as the paper gives no number. The one private cache has ' +
  "the size of the paper's L2 and the latency of its L1. The layouts of nodes and the choice of hinted stores are ours, " +
  'allocation is logged, and `atom` truncates its log for free.';

/** Table II. */
export const KERNELS = ['hashtable', 'rbtree', 'heap', 'avl'] as const;
export const STORES = ['btree', 'ctree', 'rtree'] as const;
export type Structure = (typeof KERNELS | typeof STORES)[number];

const SYSTEMS = {
  slpmt: { design: 'slpmt' },
  FG: { design: 'slpmt', options: { logFree: 'false', lazy: 'false' } },
  'FG+LG': { design: 'slpmt', options: { lazy: 'false' } },
  'FG+LZ': { design: 'slpmt', options: { logFree: 'false' } },
  lines: { design: 'slpmt', options: { granularity: 'line' } },
  'plain lines': { design: 'slpmt', options: { granularity: 'line', logFree: 'false', lazy: 'false' } },
  atom: { design: 'atom', options: { truncation: 'free' } },
  ede: { design: 'ede' },
} satisfies Record<string, Pick<Trial, 'design' | 'options'>>;

export type System = keyof typeof SYSTEMS;

export function trialOf(system: System, structure: Structure, valueSize = 256): Trial {
  const work = { workload: 'kv', properties: { structure, valueSize }, threads: 1, transactions: 1000 };
  return { ...SYSTEMS[system], ...work, machine: MACHINE.id };
}

export function of(
  lab: Lab,
  metric: Metric,
  system: System,
  structure: Structure,
  valueSize?: number,
): Promise<number> {
  return measured(lab, metric, trialOf(system, structure, valueSize));
}

export function speedUp(
  lab: Lab,
  system: System,
  over: System,
  structure: Structure,
  valueSize?: number,
): Promise<number> {
  return ratio(
    of(lab, throughput, system, structure, valueSize),
    of(lab, throughput, over, structure, valueSize),
  );
}

export function trafficRatio(lab: Lab, system: System, over: System, structure: Structure): Promise<number> {
  return ratio(of(lab, linesWritten, system, structure), of(lab, linesWritten, over, structure));
}

export async function trafficSaved(lab: Lab, structure: Structure): Promise<number> {
  return 1 - (await trafficRatio(lab, 'slpmt', 'FG', structure));
}
