/** The machine and the workloads of the paper's section 8. */
import type { Drawn } from '../../machine/fields.js';
import type { Preset } from '../../machine/presets.js';
import type { Lab, Trial } from '../claim.js';
import { type Metric, measured, ratio, throughput } from '../kit/measures.js';

/**
 * Its NVM is two channels of DRAM, and its threads wait out a delay for each write to it. It does not say how long, so
 * each flush waits for the default machine's write.
 */
export const MACHINE: Preset = {
  id: 'phytm',
  summary: "the PHyTM paper's: a Core i7-4770, with a core for each of its eight threads",
  settings: {
    cores: '8',
    slices: '4',
    controllers: '2',
    clock: '3.4GHz',
    'core.pauseAfterFlush': '300ns',
    'l1.size': '32KiB',
    'l1.ways': '8',
    'llc.size': '8MiB',
    'llc.ways': '16',
    'nvm.readLatency': '50ns',
    'nvm.writeLatency': '50ns',
    'nvm.readBandwidth': '12.8GB/s',
    'nvm.writeBandwidth': '12.8GB/s',
  },
};

export const SCALE =
  'Each of the 8 threads has a core of its own, where the paper has 4 cores of two threads each. The hash table has 32,768 records ' +
  'for 20 million. The caches keep their size and start cold, so most records miss all the same. Each thread keeps to its own eighth ' +
  'of the table, or transactions would conflict far more often than in the paper. Each word is flushed, as printed. The paper gives ' +
  'no length of its delay for a write, no size of a record or of the lock table, and no share of readers for Figure 8: here they are ' +
  '300 ns after each flush, 64 B, 2^22 locks and 90%. A hardware transaction pays it after its commit, as §8 says, though Figure 4 flushes before. No run takes the slow path, since only software writers raise the counter. That delay is most of the time of any writer, and so ' +
  'the figures that set writers level say little about the rest of each design. A hardware transaction may read 32 KiB, so that 256 ' +
  'records overflow it and 16 do not. "An order of magnitude" is taken as 10x, and a tie as 1x.';

export const THREADS = 8;
const SMALL = 16;
const LARGE = 256;

interface Mix {
  readonly properties: Drawn;
  /** For each thread. */
  readonly transactions: number;
  /** Threads of unlike speeds must all be at work to the end, so the run ends before any has done its share. */
  readonly isCutOff?: boolean;
}

const MIXES = {
  'large writes': { properties: { update: 1, batch: LARGE }, transactions: 3 },
  reads: { properties: { lookup: 1 }, transactions: 100 },
  writes: { properties: { update: 1 }, transactions: 40 },
  'half and half': { properties: { lookup: 1, update: 1 }, transactions: 60 },
  'one large reader': {
    properties: { lookup: 0.9, update: 0.1, lookupBatch: LARGE, lookupThreads: 1 },
    transactions: 100,
    isCutOff: true,
  },
  'one large reader and no writer': {
    properties: { lookup: 1, lookupBatch: LARGE, lookupThreads: 1 },
    transactions: 100,
    isCutOff: true,
  },
} satisfies Record<string, Mix>;

export type MixName = keyof typeof MIXES;

const TABLE = {
  keys: 32_768,
  fill: 1,
  shards: THREADS,
  affinity: 'true',
  valueSize: 64,
  toggle: 0,
  batch: SMALL,
};

function trialOf(design: string, mix: MixName, threads: number): Trial {
  const { properties, transactions: share, isCutOff }: Mix = MIXES[mix];
  const transactions = threads * share;
  const trial = {
    design,
    options: { locks: 2 ** 22, flush: 'per-word' },
    workload: 'hash',
    properties: { ...TABLE, ...properties },
    machine: MACHINE.id,
    settings: { 'htm.readCapacity': '32KiB' },
    threads,
    transactions,
    warmUp: threads,
  };
  if (!isCutOff) return trial;
  return {
    ...trial,
    transactions: threads * (transactions + threads),
    powerLossAfter: threads + transactions,
  };
}

export function of(
  lab: Lab,
  metric: Metric,
  design: string,
  mix: MixName,
  threads = THREADS,
): Promise<number> {
  return measured(lab, metric, trialOf(design, mix, threads));
}

export function speedUp(
  lab: Lab,
  design: string,
  rival: string,
  mix: MixName,
  threads = THREADS,
): Promise<number> {
  return ratio(of(lab, throughput, design, mix, threads), of(lab, throughput, rival, mix, threads));
}
