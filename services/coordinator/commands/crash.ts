import { workloadOf } from '../assembly.js';
import { exploreDesign, repeatDesignCase } from '../exploration/explore-design.js';
import { type CaseFlags, type Exploration, jsonOf } from '../exploration/result.js';
import { crashRequestFrom, subjectWords } from '../input/crash-request.js';
import { type RunFlags, seedFrom, wholeNumber } from '../input/run-request.js';
import { type CrewFlags, jobsFrom, remoteCrewFrom } from '../jobs/crew-choice.js';
import { summarizeExploration } from '../output/exploration-summary.js';
import { printResult, printWarning } from '../output/print.js';
import { Progress } from '../output/progress.js';

export interface CrashFlags extends RunFlags, CaseFlags, CrewFlags {
  readonly seeds?: string;
  readonly record?: string;
  readonly json?: boolean;
}

const DEFAULT_SEEDS = 100;

async function explore(flags: CrashFlags): Promise<Exploration> {
  const request = crashRequestFrom(flags, printWarning);
  const firstSeed = seedFrom(flags);
  const words = subjectWords(flags);
  if (flags.schedule !== undefined || flags.at !== undefined)
    return repeatDesignCase(request, firstSeed, flags, words);
  // The search for a mutant's fault ends when it is found, so a costly workload is no reason to cut it short.
  const fewer = flags.mutant === undefined ? workloadOf(request.given).crashSeeds : undefined;
  const seeds = wholeNumber(flags.seeds, '--seeds', 1) ?? fewer ?? DEFAULT_SEEDS;
  const jobs = jobsFrom(flags);
  const crew = await remoteCrewFrom(flags, request.given.mayLoadModule);
  const progress = new Progress(process.stderr);
  const onProgress = (stage: string, done: number): void => progress.update(stage, done, seeds);
  return exploreDesign(request, { firstSeed, seeds, jobs, crew, words, onProgress }).finally(() =>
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
