import { InputError } from '../../../machine/errors.js';
import { type RunFlags, requestFrom } from '../input/run-request.js';
import { printResult, printWarning } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { summarize } from '../output/run-summary.js';
import { commandLine } from '../output/text.js';
import type { Destination } from '../recording/file.js';
import { outcomeOf } from '../recording/outcome.js';
import type { RecordedRun } from '../recording/recording.js';
import { runAsRecorded } from '../recording/repeat-run.js';
import { TrailWriter } from '../recording/trail.js';

export interface RunCommandFlags extends RunFlags {
  readonly cluster?: boolean;
  readonly encodeMessages?: boolean;
  readonly record?: string;
  readonly json?: boolean;
}

async function destinationFrom(flags: RunCommandFlags): Promise<Destination | undefined> {
  if (flags.record === undefined) return undefined;
  if (flags.cluster)
    throw new InputError('--record: only a run in one process can be recorded; leave out --cluster');
  return new (await import('../recording/file.js')).Destination(flags.record, [
    flags.workload,
    flags.machine,
  ]);
}

/** Repeating a run should not overwrite its recording. */
function withoutRecord(args: readonly string[]): string[] {
  return args.filter((word, i) => !/^--record(=|$)/.test(word) && args[i - 1] !== '--record');
}

/** Returns whether all held. `args` are the command's own words, for the line that repeats it. */
export async function runCommand(flags: RunCommandFlags, args: readonly string[]): Promise<boolean> {
  const request = requestFrom(flags, printWarning);
  const { spec } = request;
  const subject: RecordedRun = {
    kind: 'localRun',
    ...request,
    encodeMessages: flags.encodeMessages ?? false,
  };
  const destination = await destinationFrom(flags);
  const trail = new TrailWriter();
  const progress = new Progress(process.stderr);
  const result = await runAsRecorded(subject, {
    startFabric: flags.cluster ? (await import('../cluster.js')).clusterFor(spec) : undefined,
    watch: destination && trail.watch,
    replay: commandLine(withoutRecord(args)),
    onProgress: (stage, committed) =>
      progress.update(stage, committed, stage === 'running' ? spec.transactions : 0),
  }).finally(() => progress.clear());
  printResult(flags.json, result, (colours) => summarize(result, colours));
  destination?.write({ subject, outcome: outcomeOf(result), trail: trail.finish() });
  return result.verdict === 'ok';
}
