/** A worker thread of `crash --jobs`: it answers each seed that it is sent with that seed's result. */
import { parentPort, workerData } from 'node:worker_threads';
import { InputError, messageOf } from '../../../machine/errors.js';
import type { CrashRequest } from './design-subject.js';
import type { WorkerAnswer } from './seed-pool.js';
import { searchSeed } from './seed-search.js';

function answer(seed: number): WorkerAnswer {
  try {
    return { result: searchSeed(workerData as CrashRequest, seed) };
  } catch (error) {
    return { error: messageOf(error), isInputError: error instanceof InputError };
  }
}

parentPort?.on('message', (seed: number) => parentPort?.postMessage(answer(seed)));
