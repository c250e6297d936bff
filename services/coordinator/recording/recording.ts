/** The messages of proto/recording.proto, with no field left out. */
import type { Transcript } from '../../../fabric/nats/transcript.js';
import type { Counts } from '../../../machine/actor.js';
import type { Assignment } from '../../../machine/fields.js';
import type { RunSpec } from '../assembly.js';
import type { CasePath } from '../exploration/result.js';

export interface RecordedRun {
  readonly kind: 'localRun';
  readonly spec: RunSpec;
  readonly workloadName: string;
  readonly powerLossAfter: number | undefined;
  readonly encodeMessages: boolean;
}

export interface RecordedClusterRun extends Omit<RecordedRun, 'kind' | 'encodeMessages'> {
  readonly kind: 'clusterRun';
  readonly transcript: Transcript;
}

export interface RecordedDesignCase extends CasePath {
  readonly kind: 'designCase';
  readonly spec: RunSpec;
  readonly workloadName: string;
}

export interface RecordedProgramCase extends CasePath {
  readonly kind: 'programCase';
  readonly file: string;
  readonly path: string;
  readonly textSha256: string;
  readonly seed: number;
  readonly idleThreads: number[];
  readonly settings: Assignment[];
}

export type RecordedSubject = RecordedRun | RecordedClusterRun | RecordedDesignCase | RecordedProgramCase;

export interface Checkpoint {
  readonly boot: number;
  readonly turn: number;
  readonly cycle: number;
  readonly actor: string;
  readonly kind: string;
  readonly hash: number;
}

export interface Outcome {
  readonly verdict: string;
  readonly digest: string;
  readonly figures: Counts;
  readonly violations: { kind: string; message: string }[];
}

export interface Recording {
  readonly subject: RecordedSubject;
  readonly outcome: Outcome;
  readonly trail: Checkpoint[];
}
