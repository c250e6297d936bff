/** Keeps the shrunk violation of an exploration. Its case is run once more, for the trail. */
import { assert } from '../../../machine/errors.js';
import type { Assignment } from '../../../machine/fields.js';
import type { Exploration, ShrunkCase } from '../exploration/result.js';
import { printWarning } from '../output/print.js';
import type { UserProgram } from '../programs/user-program.js';
import type { Run } from '../run-result.js';
import { RecordingFile } from './file.js';
import { outcomeOf } from './outcome.js';
import { hashOfProgram } from './program-file.js';
import type { RecordedDesignCase, RecordedProgramCase, RecordedSubject } from './recording.js';
import { type Repetition, repeatRecordedDesign, repeatRecordedProgram } from './repeat-case.js';
import { TrailWriter } from './trail.js';

/** Made before the search, and called with its result. */
export type Recorder = (exploration: Exploration) => void;

function recorder<Subject extends RecordedSubject>(
  destination: RecordingFile,
  subjectOf: (found: ShrunkCase) => Subject,
  repeat: (subject: Subject, repetition: Repetition) => Run,
): Recorder {
  return ({ violations }): void => {
    if (violations.length === 0) {
      printWarning(`there is no violation to record, so ${destination.path} was not written`);
      return;
    }
    const subject = subjectOf(violations[0].shrunkCase);
    const trail = new TrailWriter();
    const result = repeat(subject, { watch: trail.watch, replay: '' });
    if (result.verdict === 'violation')
      destination.write({ subject, outcome: outcomeOf(result), trail: trail.finish() });
    else printWarning(`the violation did not happen a second time, so ${destination.path} was not written`);
  };
}

export function designRecorder(path: string, flags: { workload?: string; machine?: string }): Recorder {
  const subjectOf = (found: ShrunkCase): RecordedDesignCase => {
    assert('spec' in found, 'the case of a design has no spec');
    return { kind: 'designCase', ...found, workloadName: flags.workload ?? found.spec.workload };
  };
  return recorder(new RecordingFile(path, [flags.workload, flags.machine]), subjectOf, repeatRecordedDesign);
}

export function programRecorder(
  path: string,
  program: UserProgram,
  settings: Assignment[],
  machineFlag: string | undefined,
): Recorder {
  // The user may well edit the file during a long search.
  const source = { file: program.file, path: program.path, textSha256: hashOfProgram(program.path) };
  const subjectOf = (found: ShrunkCase): RecordedProgramCase => {
    assert('seed' in found, 'the case of a program has no seed');
    return { kind: 'programCase', ...source, ...found, settings };
  };
  return recorder(new RecordingFile(path, [program.path, machineFlag]), subjectOf, (subject, repetition) =>
    repeatRecordedProgram(subject, program, repetition),
  );
}
