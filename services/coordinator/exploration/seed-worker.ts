/** A thread of `crash --jobs` or of `worker`: it answers each seed that it is sent with that seed's result. */
import { parentPort } from 'node:worker_threads';
import { InputError, messageOf } from '../../../machine/errors.js';
import type { CrashRequest } from './design-subject.js';
import type { WorkerAnswer } from './seed-pool.js';
import { searchSeed } from './seed-search.js';

interface Question {
  readonly request: CrashRequest;
  readonly seed: number;
}

function answer({ request, seed }: Question): WorkerAnswer {
  try {
    return { result: searchSeed(request, seed) };
  } catch (error) {
    return { error: messageOf(error), isInputError: error instanceof InputError };
  }
}

parentPort?.on('message', (question: Question) => parentPort?.postMessage(answer(question)));
