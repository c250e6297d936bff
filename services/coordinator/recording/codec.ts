/** Between a recording and the bytes of its file. */
import { z } from 'zod';
import { brownout as wire } from '#proto';
import { InputError, messageOf } from '../../../machine/errors.js';
import { seal, unseal } from './envelope.js';
import type { RecordedSubject, Recording } from './recording.js';

// Protobuf takes almost any bytes. These schemas say what a replay relies on, and make plain objects.
const natural = z.int().nonnegative();
const assignments = z.array(z.object({ key: z.string(), value: z.string(), origin: z.string() }));
const casePath = { schedule: z.string(), crashTurns: z.array(natural) };
const experiment = {
  workloadName: z.string(),
  spec: z.object({
    design: z.string(),
    mutant: z.string(),
    options: assignments,
    workload: z.string(),
    properties: assignments,
    settings: assignments,
    threads: natural.min(1),
    transactions: natural,
    seed: natural,
  }),
};

const localRun = z.object({ ...experiment, powerLossAfter: natural.nullish(), encodeMessages: z.boolean() });
const designCase = z.object({ ...experiment, ...casePath });
const programCase = z.object({
  ...casePath,
  file: z.string(),
  path: z.string(),
  textSha256: z.string(),
  seed: natural,
  idleThreads: z.array(natural),
  settings: assignments,
});

const observations = z.object({
  outcome: z.object({
    verdict: z.string(),
    digest: z.string(),
    figures: z.record(z.string(), z.number()),
    violations: z.array(z.object({ kind: z.string(), message: z.string() })),
  }),
  trail: z.array(
    z.object({
      boot: natural,
      turn: natural,
      cycle: z.number(),
      actor: z.string(),
      kind: z.string(),
      hash: natural,
    }),
  ),
});

export function encodeRecording({ subject, outcome, trail }: Recording): Buffer {
  const { kind, ...fields } = subject;
  return seal(wire.Recording.encode({ outcome, trail, [kind]: fields }).finish());
}

function subjectOf(decoded: wire.Recording.$Properties): RecordedSubject | undefined {
  if (decoded.designCase) return { kind: 'designCase', ...designCase.parse(decoded.designCase) };
  if (decoded.programCase) return { kind: 'programCase', ...programCase.parse(decoded.programCase) };
  if (!decoded.localRun) return undefined;
  const { powerLossAfter, ...fields } = localRun.parse(decoded.localRun);
  return { kind: 'localRun', ...fields, powerLossAfter: powerLossAfter ?? undefined };
}

function decodeBody(body: Buffer): Recording | undefined {
  try {
    const decoded = wire.Recording.decode(body);
    const subject = subjectOf(decoded);
    return subject && { subject, ...observations.parse(decoded) };
  } catch (error) {
    const [issue] = error instanceof z.ZodError ? error.issues : [];
    const cause = issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(error);
    throw new InputError(`it is damaged: ${cause}`);
  }
}

/** A refusal gives the cause, and leaves naming the file to the caller. */
export function decodeRecording(file: Buffer): Recording {
  const recording = decodeBody(unseal(file));
  if (recording) return recording;
  throw new InputError('it holds a kind of run that this release does not know; a later one may');
}
