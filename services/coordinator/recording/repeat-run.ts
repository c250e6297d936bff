import { resolveSpec } from '../assembly.js';
import { type RunOptions, run } from '../run.js';
import type { Run } from '../run-result.js';
import type { RecordedRun } from './recording.js';

/** `run` and `replay` both come through here, so that nothing reaches a run that its recording lacks. */
export function runAsRecorded(
  { spec, workloadName, powerLossAfter, encodeMessages }: RecordedRun,
  options: Pick<RunOptions, 'startFabric' | 'watch' | 'replay' | 'onProgress'>,
): Promise<Run> {
  const taps = encodeMessages ? { encode: true } : undefined;
  return run(resolveSpec(spec), { ...options, workloadName, powerLossAfter, taps });
}
