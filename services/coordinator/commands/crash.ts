import { InputError } from '../../../machine/errors.js';
import { exploreDesign, repeatDesignCase } from '../exploration/explore-design.js';
import { type CaseFlags, type Exploration, jsonOf } from '../exploration/result.js';
import { MAX_JOBS, type Searchers } from '../exploration/seed-pool.js';
import { crashRequestFrom, subjectWords } from '../input/crash-request.js';
import { type RunFlags, seedFrom, wholeNumber } from '../input/run-request.js';
import { summarizeExploration } from '../output/exploration-summary.js';
import { printResult, printWarning } from '../output/print.js';
import { Progress } from '../output/progress.js';

export interface CrashFlags extends RunFlags, CaseFlags {
  readonly seeds?: string;
  readonly jobs?: string;
  readonly workers?: boolean;
  readonly state?: string;
  readonly name?: string;
  readonly record?: string;
  readonly json?: boolean;
}

const DEFAULT_SEEDS = 100;

async function searchersFrom(flags: CrashFlags): Promise<Searchers | undefined> {
  if (!flags.workers) {
    if (flags.state === undefined && flags.name === undefined) return undefined;
    throw new InputError(`${flags.name === undefined ? '--state' : '--name'}: it goes with --workers`);
  }
  if (flags.jobs !== undefined) throw new InputError('--jobs: with --workers, give it to each worker');
  const { url, cluster } = (await import('../standing/broker-choice.js')).meetingPlace(flags);
  return (await import('../exploration/shards.js')).remoteSearchers(url, cluster);
}

async function explore(flags: CrashFlags): Promise<Exploration> {
  const request = crashRequestFrom(flags, printWarning);
  const firstSeed = seedFrom(flags);
  const words = subjectWords(flags);
  if (flags.schedule !== undefined || flags.at !== undefined)
    return repeatDesignCase(request, firstSeed, flags, words);
  const seeds = wholeNumber(flags.seeds, '--seeds', 1) ?? DEFAULT_SEEDS;
  const jobs = wholeNumber(flags.jobs, '--jobs', 1, MAX_JOBS);
  const searchers = await searchersFrom(flags);
  const progress = new Progress(process.stderr);
  const onProgress = (stage: string, done: number): void => progress.update(stage, done, seeds);
  return exploreDesign(request, { firstSeed, seeds, jobs, searchers, words, onProgress }).finally(() =>
    progress.clear(),
  );
}

/** Returns whether all held. */
export async function crashCommand(flags: CrashFlags): Promise<boolean> {
  const record =
    flags.record === undefined
      ? undefined
      : (await import('../recording/record-violation.js')).designRecorder(flags.record, flags);
  const result = await explore(flags);
  printResult(flags.json, jsonOf(result), (colours) => summarizeExploration(result, colours));
  record?.(result);
  return result.verdict === 'ok';
}
