import { once } from 'node:events';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { InputError, MachineFault, messageOf } from '../../../machine/errors.js';
import type { CrashRequest } from './design-subject.js';
import { type SeedResult, searchSeed } from './seed-search.js';

/** A worker on another host says only that there is a violation, and the seed is then searched here. */
export type WorkerAnswer =
  { result: SeedResult } | { hasViolation: true } | { error: string; isInputError: boolean };

/** Somewhere else to search seeds, several at a time. */
export interface Searchers {
  /** How many seeds may be asked for beyond the one whose result is wanted next. */
  readonly lead: number;
  search(request: CrashRequest, seed: number): Promise<WorkerAnswer>;
  close(): Promise<void>;
}

export const MAX_JOBS = 256;
const LEAD_PER_THREAD = 16;

/** The results of consecutive seeds, in their order wherever they were searched. It closes the searchers. */
export async function* searchSeeds(
  request: CrashRequest,
  first: number,
  count: number,
  searchers: Searchers | undefined,
): AsyncGenerator<SeedResult> {
  if (searchers) return yield* elsewhere(request, first, count, searchers);
  for (let seed = first; seed < first + count; seed++) {
    yield searchSeed(request, seed);
    await yieldToEventLoop();
  }
}

async function* elsewhere(
  request: CrashRequest,
  first: number,
  count: number,
  searchers: Searchers,
): AsyncGenerator<SeedResult> {
  const answers: Promise<WorkerAnswer>[] = [];
  try {
    for (let asked = 0, done = 0; done < count; done++) {
      for (; asked < count && answers.length < searchers.lead; asked++)
        answers.push(searchers.search(request, first + asked));
      const answer = await (answers.shift() as Promise<WorkerAnswer>);
      if ('error' in answer) throw new (answer.isInputError ? InputError : MachineFault)(answer.error);
      yield 'result' in answer ? answer.result : searchSeed(request, first + done);
    }
  } finally {
    await searchers.close();
  }
}

export class ThreadPool implements Searchers {
  readonly lead: number;
  private readonly workers: Worker[];
  private readonly idle: Worker[];
  private readonly waiting: ((worker: Worker) => void)[] = [];

  constructor(size: number) {
    const script = new URL('./seed-worker.js', import.meta.url);
    this.lead = size * LEAD_PER_THREAD;
    this.workers = Array.from({ length: size }, () => new Worker(script));
    this.idle = [...this.workers];
  }

  async search(request: CrashRequest, seed: number): Promise<WorkerAnswer> {
    const worker = this.idle.pop() ?? (await new Promise<Worker>((resolve) => this.waiting.push(resolve)));
    try {
      worker.postMessage({ request, seed });
      const [answer] = await once(worker, 'message');
      const next = this.waiting.shift();
      if (next) next(worker);
      else this.idle.push(worker);
      return answer;
    } catch (error) {
      return { error: `a worker thread failed: ${messageOf(error)}`, isInputError: false };
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }
}
