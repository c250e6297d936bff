/** Between a recording and the bytes of its file. */
import { z } from 'zod';
import { brownout as wire } from '#proto';
import { InputError, messageOf } from '../../../machine/errors.js';
import { assignments, natural, runSpec } from '../spec-schema.js';
import { seal, unseal } from './envelope.js';
import type { RecordedSubject, Recording } from './recording.js';

const casePath = { schedule: z.string(), crashTurns: z.array(natural) };
const experiment = { workloadName: z.string(), spec: runSpec };

const call = z.object({
  method: z.enum(['boot', 'run', 'snapshot', 'cutPower']),
  eventSources: z.array(natural),
  end: z.enum(['', 'quiet', 'interrupted', 'stuck']).transform((end) => end || undefined),
  faultsFiredAt: z.array(z.number()),
  killed: natural,
});
const turns = z.object({ turns: z.array(z.instanceof(Uint8Array)) });
const transcript = z.object({ boots: z.array(z.object({ actors: z.array(turns) })), calls: z.array(call) });

const clusterRun = z.object({ ...experiment, powerLossAfter: natural.nullish(), transcript });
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
  if (decoded.clusterRun) {
    const { powerLossAfter, ...fields } = clusterRun.parse(decoded.clusterRun);
    return { kind: 'clusterRun', ...fields, powerLossAfter: powerLossAfter ?? undefined };
  }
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
