/** A recording names a user's program and does not hold it, so that a mended program can be tried against it. */
import { createHash } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { InputError } from '../../../machine/errors.js';
import { readTextFile } from '../input/text-file.js';
import { loadProgram, type UserProgram } from '../programs/user-program.js';
import { isModuleName } from '../programs/workload-module.js';
import type { RecordedProgramCase, RecordedSubject } from './recording.js';

export function hashOfProgram(path: string): string {
  return createHash('sha256').update(readTextFile(path, 'the program')).digest('hex');
}

/** In another checkout the absolute path is wrong, but the name that the user gave may still be right. */
export async function loadRecordedProgram(
  { file, path, textSha256 }: RecordedProgramCase,
  warn: (message: string) => void,
): Promise<UserProgram> {
  const found = [path, file].find((candidate) => existsSync(candidate));
  if (found === undefined) throw new InputError(`its program, ${path}, is gone`);
  if (hashOfProgram(found) !== textSha256) warn(`${found} has changed since it was recorded`);
  return { ...(await loadProgram(found)), file };
}

/** A workload module is named, and looked for, in the same way. */
export function withRecordedModule(subject: RecordedSubject): RecordedSubject {
  if (subject.kind === 'programCase' || !isModuleName(subject.spec.workload)) return subject;
  const found = [subject.spec.workload, subject.workloadName].find((candidate) => existsSync(candidate));
  if (found === undefined) throw new InputError(`its workload, ${subject.spec.workload}, is gone`);
  return { ...subject, spec: { ...subject.spec, workload: realpathSync(found), mayLoadModule: true } };
}
