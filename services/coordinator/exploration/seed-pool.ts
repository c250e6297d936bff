import { once } from 'node:events';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { InputError, MachineFault, messageOf } from '../../../machine/errors.js';
import type { CrashRequest } from './design-subject.js';
import { type SeedResult, searchSeed } from './seed-search.js';

export type WorkerAnswer = { result: SeedResult } | { error: string; isInputError: boolean };

/** How far each worker may be ahead of the seed whose result is wanted next. */
const LEAD = 16;

/** The results of consecutive seeds, in their order however many workers there are. */
export async function* searchSeeds(
  request: CrashRequest,
  first: number,
  count: number,
  jobs: number,
): AsyncGenerator<SeedResult> {
  if (jobs > 1 && count > 1) return yield* inWorkers(request, first, count, Math.min(jobs, count));
  for (let seed = first; seed < first + count; seed++) {
    yield searchSeed(request, seed);
    await yieldToEventLoop();
  }
}

async function* inWorkers(
  request: CrashRequest,
  first: number,
  count: number,
  jobs: number,
): AsyncGenerator<SeedResult> {
  const pool = new Pool(request, jobs);
  const answers: Promise<WorkerAnswer>[] = [];
  try {
    for (let asked = 0, done = 0; done < count; done++) {
      for (; asked < count && answers.length < jobs * LEAD; asked++) answers.push(pool.search(first + asked));
      const answer = await (answers.shift() as Promise<WorkerAnswer>);
      if ('error' in answer) throw new (answer.isInputError ? InputError : MachineFault)(answer.error);
      yield answer.result;
    }
  } finally {
    await pool.close();
  }
}

class Pool {
  private readonly workers: Worker[];
  private readonly idle: Worker[];
  private readonly waiting: ((worker: Worker) => void)[] = [];

  constructor(request: CrashRequest, size: number) {
    const script = new URL('./seed-worker.js', import.meta.url);
    this.workers = Array.from({ length: size }, () => new Worker(script, { workerData: request }));
    this.idle = [...this.workers];
  }

  async search(seed: number): Promise<WorkerAnswer> {
    const worker = this.idle.pop() ?? (await new Promise<Worker>((resolve) => this.waiting.push(resolve)));
    try {
      worker.postMessage(seed);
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
