import { wholeNumber } from '../input/run-request.js';
import { printResult } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { summarize } from '../output/run-summary.js';
import { recoverAttached } from '../standing/attach.js';
import { StateDirectory, type StateFlags } from '../standing/state-directory.js';

export interface RecoverFlags extends StateFlags {
  readonly wait?: string;
}

const DEFAULT_WAIT_SECONDS = 600;

/** Returns whether all held. */
export async function recoverCommand(flags: RecoverFlags): Promise<boolean> {
  const patienceMs = 1000 * (wholeNumber(flags.wait, '--wait', 0) ?? DEFAULT_WAIT_SECONDS);
  const progress = new Progress(process.stderr);
  const result = await recoverAttached(new StateDirectory(flags), patienceMs, (stage) =>
    progress.update(stage, 0, 0),
  ).finally(() => progress.clear());
  printResult(flags.json, result, (colours) => summarize(result, colours));
  return result.verdict === 'ok';
}
