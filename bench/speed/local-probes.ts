/** Measurements in one process, with all checking on. */

import { Checker } from '../../checker/checker.js';
import { RandomSchedule } from '../../machine/random-schedule.js';
import { assemble, resolveSpec, termsOf } from '../../services/coordinator/assembly.js';
import {
  designSubject,
  experimentFor,
  heapBytesOf,
  specForSeed,
} from '../../services/coordinator/exploration/design-subject.js';
import { exploreDesign } from '../../services/coordinator/exploration/explore-design.js';
import { Sampling } from '../../services/coordinator/exploration/reach.js';
import { Trial } from '../../services/coordinator/exploration/trial.js';
import { crashRequestFrom } from '../../services/coordinator/input/crash-request.js';
import { type RunFlags, requestFrom } from '../../services/coordinator/input/run-request.js';
import { type RunOptions, run } from '../../services/coordinator/run.js';
import type { Run } from '../../services/coordinator/run-result.js';

/** `seconds` are for each unit of the work. */
export interface Reading {
  readonly seconds: number;
  readonly bytes?: number;
}

const MEMTEST_ACCESSES = 2_000_000;
const CORES_ACCESSES = 400_000;
const BANK_BYTES_PER_ACCOUNT = 72;
const STATES = 1500;

function peakBytes(): number {
  return process.resourceUsage().maxRSS * 1024;
}

async function checkedRun(flags: RunFlags, options?: RunOptions): Promise<Run> {
  const result = await run(resolveSpec(requestFrom(flags, console.warn).spec), options);
  if (result.verdict !== 'ok') throw new Error(result.violations[0].message);
  return result;
}

function memtestOn(cores: number, accesses: number): RunFlags {
  const set = [`cores=${cores}`, 'l1.size=32KiB', 'l1.ways=8', 'llc.size=1MiB'];
  const property = [`operations=${accesses / cores}`];
  return { design: 'volatile', workload: 'memtest', threads: String(cores), set, property };
}

export async function memtestAccess(): Promise<Reading> {
  return { seconds: (await checkedRun(memtestOn(4, MEMTEST_ACCESSES))).wallSeconds / MEMTEST_ACCESSES };
}

/** An event is a message or a timer that an actor handles. */
export async function eventOn(cores: number): Promise<Reading> {
  let events = 0;
  const { wallSeconds } = await checkedRun(memtestOn(cores, CORES_ACCESSES), { watch: () => void events++ });
  return { seconds: wallSeconds / events };
}

export async function bankTransaction(transactions: number): Promise<Reading> {
  const flags = { design: 'lad', workload: 'bank', threads: '4', transactions: String(transactions) };
  return { seconds: (await checkedRun(flags)).wallSeconds / transactions, bytes: peakBytes() };
}

export async function crashState(jobs: number): Promise<Reading> {
  const request = crashRequestFrom({ design: 'lad', workload: 'bank' }, console.warn);
  const { wallSeconds, crashStates, violations } = await exploreDesign(request, {
    firstSeed: 1,
    seeds: 50,
    jobs,
  });
  if (violations.length > 0) throw new Error(violations[0].message);
  return { seconds: wallSeconds / crashStates };
}

/** The sample of whole heaps is left out. Its rate falls as the heap grows, so it costs the same at any size. */
class Unsampled extends Sampling {
  override samples(): boolean {
    return false;
  }
}

/** After the data have been loaded. */
export function crashStateWith(mebibytes: number): Reading {
  const accounts = Math.ceil((mebibytes * 2 ** 20) / BANK_BYTES_PER_ACCOUNT);
  const flags = { design: 'lad', threads: '2', transactions: '8', property: [`accounts=${accounts}`] };
  const subject = designSubject(experimentFor(specForSeed(crashRequestFrom(flags, console.warn), 1)));
  const started = performance.now();
  let states = 0;
  for (let seed = 1; states < STATES; seed++) {
    const trial = new Trial(
      subject,
      new Unsampled(seed),
      (_, serial) => new RandomSchedule(seed, `boot ${serial}`),
    );
    const failure = trial.run();
    if (failure) throw new Error(failure.findings[0].message);
    states += trial.coverage.crashStates;
  }
  return { seconds: (performance.now() - started) / 1000 / states };
}

/** Onto the media and into the checker. `dataBytes` is what the records and their index take in emulated memory. */
export function ycsbLoad(): Reading & { dataBytes: number } {
  const property = ['recordcount=1000000', 'fieldcount=1', 'fieldlength=100'];
  const experiment = resolveSpec(
    requestFrom({ design: 'lad', workload: 'ycsb', property }, console.warn).spec,
  );
  const started = performance.now();
  const checker = new Checker(termsOf(experiment.job, true, 0));
  assemble(experiment, 1).system.loadImage((event) => checker.load(event));
  return {
    seconds: (performance.now() - started) / 1000,
    bytes: peakBytes(),
    dataBytes: heapBytesOf(experiment),
  };
}
