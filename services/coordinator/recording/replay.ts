import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../../machine/errors.js';
import { commandLine } from '../output/text.js';
import type { RunOptions } from '../run.js';
import type { Run } from '../run-result.js';
import { TrailFollower } from './divergence.js';
import { readRecording } from './file.js';
import { outcomeOf } from './outcome.js';
import { loadRecordedProgram, withRecordedModule } from './program-file.js';
import type { RecordedSubject } from './recording.js';
import { type CaseRun, type Repetition, repeatRecordedDesign, repeatRecordedProgram } from './repeat-case.js';
import { repeatClusterRun, runAsRecorded } from './repeat-run.js';

export interface ReplayOptions extends Pick<RunOptions, 'onProgress'> {
  readonly warn: (message: string) => void;
}

async function repeat(
  subject: RecordedSubject,
  repetition: Repetition,
  { warn, onProgress }: ReplayOptions,
): Promise<Run | CaseRun> {
  switch (subject.kind) {
    case 'localRun':
      return runAsRecorded(subject, { ...repetition, onProgress });
    case 'clusterRun':
      return repeatClusterRun(subject, { ...repetition, onProgress });
    case 'designCase':
      return repeatRecordedDesign(subject, repetition);
    case 'programCase':
      return repeatRecordedProgram(subject, await loadRecordedProgram(subject, warn), repetition);
  }
}

/** Returns only if the run has been the recorded one, from its first turn to its result. */
export async function replay(path: string, options: ReplayOptions): Promise<Run | CaseRun> {
  const { subject, outcome, trail } = readRecording(path);
  const follower = new TrailFollower(trail);
  const command = commandLine(['replay', path.startsWith('-') ? `./${path}` : path]);
  try {
    const result = await repeat(
      withRecordedModule(subject),
      { watch: follower.watch, replay: command },
      options,
    );
    const happened = outcomeOf(result);
    follower.finish(outcome, happened);
    // A release may reword a message, and a new comment moves a program's lines. Neither makes another run.
    const reworded = outcome.violations.find((was, i) => !isDeepStrictEqual(was, happened.violations[i]));
    if (reworded) options.warn(`the violation was recorded in other words: ${reworded.message}`);
    return result;
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`${path}: ${error.message}`, { cause: error });
    throw error;
  }
}
