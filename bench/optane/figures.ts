/**
 * The measurements of "An Empirical Guide to the Behavior and Use of Scalable Persistent Memory" (Yang et al.,
 * FAST 2020), each with the microbenchmark that repeats it.
 */
import { LINE_BYTES } from '../../machine/bytes.js';
import {
  idleNanoseconds,
  peakReadBandwidth,
  peakWriteBandwidth,
  type Scale,
  writeAmplification,
} from './measurements.js';
import {
  BLOCK_BYTES,
  halves,
  LOAD,
  type Operation,
  type Pattern,
  random,
  STORE_AND_CLWB,
  STORE_NON_TEMPORAL,
  sequential,
} from './programs.js';
import type { Medium } from './testbed.js';

export const TOLERANCE = 0.15;

export interface Figure {
  readonly row: number;
  readonly name: string;
  readonly published: number;
  readonly unit: 'ns' | 'GB/s' | '';
  /** The setting that was chosen to meet this figure. Without one, the figure is a prediction. */
  readonly sets?: string;
  measure(scale: Scale): number;
}

type Measurement = Pick<Figure, 'name' | 'unit' | 'measure'>;

function figure(row: number, published: number, measurement: Measurement, sets?: string): Figure {
  return { row, published, sets, ...measurement };
}

function latency(name: string, operation: Operation, pattern: Pattern): (medium: Medium) => Measurement {
  return (medium) => ({
    name: `${name}, ${medium === 'nvm' ? 'Optane' : 'DRAM'}`,
    unit: 'ns',
    measure: (scale) => idleNanoseconds(scale, medium, operation, pattern),
  });
}

function rate(name: string, measure: Figure['measure']): Measurement {
  return { name, unit: 'GB/s', measure };
}

function amplification(name: string, pattern: Pattern): Measurement {
  return { name: `amplification, ${name}`, unit: '', measure: (scale) => writeAmplification(scale, pattern) };
}

/** A row with a figure for 64 B, 128 B and 256 B. */
function bySize(
  row: number,
  published: readonly number[],
  measurement: (bytes: number) => Measurement,
): Figure[] {
  return published.map((value, i) => figure(row, value, measurement(LINE_BYTES << i)));
}

const sequentialLoad = latency('sequential load', LOAD, sequential(LINE_BYTES));
const randomLoad = latency('random load', LOAD, random(LINE_BYTES));
const flushedStore = latency('store, clwb, fence', STORE_AND_CLWB, sequential(LINE_BYTES));
const nonTemporalStore = latency('non-temporal store, fence', STORE_NON_TEMPORAL, sequential(LINE_BYTES));
const peakRead = rate('one DIMM, peak read', (scale) => peakReadBandwidth(scale, 1, sequential(BLOCK_BYTES)));
const peakWrite = rate('one DIMM, peak write', (scale) =>
  peakWriteBandwidth(scale, 1, sequential(BLOCK_BYTES)),
);

export const FIGURES: readonly Figure[] = [
  figure(1, 169, sequentialLoad('nvm'), 'nvm.accessLatency'),
  figure(1, 81, sequentialLoad('dram'), 'dram.latency'),
  figure(2, 305, randomLoad('nvm'), 'nvm.readLatency'),
  figure(2, 101, randomLoad('dram')),
  figure(3, 62, flushedStore('nvm')),
  figure(3, 57, flushedStore('dram'), 'memctl.latency'),
  figure(4, 90, nonTemporalStore('nvm')),
  figure(4, 87, nonTemporalStore('dram')),
  figure(5, 6.5, peakRead, 'nvm.readBandwidth'),
  figure(6, 2.2, peakWrite, 'nvm.writeBandwidth'),
  ...bySize(7, [1.68, 3.34, 6.5], (bytes) =>
    rate(`one DIMM, random ${bytes} B reads`, (scale) => peakReadBandwidth(scale, 1, random(bytes))),
  ),
  ...bySize(8, [0.55, 1.1, 2.21], (bytes) =>
    rate(`one DIMM, random ${bytes} B writes`, (scale) => peakWriteBandwidth(scale, 1, random(bytes))),
  ),
  ...bySize(9, [4.1, 2, 1.02], (bytes) => amplification(`random ${bytes} B`, random(bytes))),
  figure(10, 1.04, amplification('halves of 16 KiB', halves(16 * 1024)), 'nvm.writeBuffer'),
  figure(10, 2.08, amplification('halves of 128 KiB', halves(128 * 1024))),
  figure(
    11,
    33.7,
    rate('six DIMMs, random 256 B reads', (scale) => peakReadBandwidth(scale, 6, random(BLOCK_BYTES))),
  ),
  figure(
    11,
    12.2,
    rate('six DIMMs, random 256 B writes', (scale) => peakWriteBandwidth(scale, 6, random(BLOCK_BYTES))),
  ),
];
