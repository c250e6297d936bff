import { availableParallelism } from 'node:os';
import { InputError } from '../../../machine/errors.js';
import { wholeNumber } from '../input/run-request.js';
import type { Crew } from './task.js';
import { MAX_JOBS, ThreadPool } from './thread-pool.js';

export interface CrewFlags {
  readonly jobs?: string;
  readonly workers?: boolean;
  readonly state?: string;
  readonly name?: string;
}

export function jobsFrom({ jobs }: CrewFlags): number | undefined {
  return wholeNumber(jobs, '--jobs', 1, MAX_JOBS);
}

/** The workers on a broker, if the flags ask for them. */
export async function remoteCrewFrom(flags: CrewFlags, usesModule = false): Promise<Crew | undefined> {
  if (!flags.workers) {
    if (flags.state === undefined && flags.name === undefined) return undefined;
    throw new InputError(`${flags.name === undefined ? '--state' : '--name'}: it goes with --workers`);
  }
  if (flags.jobs !== undefined) throw new InputError('--jobs: with --workers, give it to each worker');
  if (usesModule)
    throw new InputError('--workers: a worker runs only built-in code; for a workload module use --jobs');
  const { url, cluster } = (await import('../standing/broker-choice.js')).meetingPlace(flags);
  return (await import('./shards.js')).remoteCrew(url, cluster);
}

export async function crewFrom(flags: CrewFlags, usesModule = false): Promise<Crew> {
  return (
    (await remoteCrewFrom(flags, usesModule)) ?? new ThreadPool(jobsFrom(flags) ?? availableParallelism())
  );
}
