import { resolveSpec } from '../assembly.js';
import { type RunFlags, requestFrom } from '../input/run-request.js';
import { printResult, printWarning } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { summarize } from '../output/run-summary.js';
import { commandLine } from '../output/text.js';
import { run } from '../run.js';

export interface RunCommandFlags extends RunFlags {
  readonly cluster?: boolean;
  readonly encodeMessages?: boolean;
  readonly json?: boolean;
}

/** Returns whether all held. `args` are the command's own words, for the line that repeats it. */
export async function runCommand(flags: RunCommandFlags, args: readonly string[]): Promise<boolean> {
  const { spec, workloadName, powerLossAfter } = requestFrom(flags, printWarning);
  const progress = new Progress(process.stderr);
  const result = await run(resolveSpec(spec), {
    powerLossAfter,
    workloadName,
    startFabric: flags.cluster ? (await import('../cluster.js')).clusterFor(spec) : undefined,
    taps: flags.encodeMessages ? { encode: true } : undefined,
    replay: commandLine(args),
    onProgress: (stage, committed) =>
      progress.update(stage, committed, stage === 'running' ? spec.transactions : 0),
  }).finally(() => progress.clear());
  printResult(flags.json, result, (colours) => summarize(result, colours));
  return result.verdict === 'ok';
}
