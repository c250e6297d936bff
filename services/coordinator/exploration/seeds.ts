import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type Answer, type Crew, errorOf } from '../jobs/task.js';
import type { CrashRequest } from './design-subject.js';
import { type SeedResult, searchSeed } from './seed-search.js';

/** The results of consecutive seeds, in their order wherever they were searched. It closes the crew. */
export async function* searchSeeds(
  request: CrashRequest,
  first: number,
  count: number,
  crew: Crew | undefined,
): AsyncGenerator<SeedResult> {
  if (crew) return yield* elsewhere(request, first, count, crew);
  for (let seed = first; seed < first + count; seed++) {
    yield searchSeed(request, seed);
    await yieldToEventLoop();
  }
}

async function* elsewhere(
  request: CrashRequest,
  first: number,
  count: number,
  crew: Crew,
): AsyncGenerator<SeedResult> {
  const answers: Promise<Answer>[] = [];
  try {
    for (let asked = 0, done = 0; done < count; done++) {
      for (; asked < count && answers.length < crew.lead; asked++)
        answers.push(crew.submit({ request, seed: first + asked }));
      const answer = await (answers.shift() as Promise<Answer>);
      if ('error' in answer) throw errorOf(answer);
      yield 'result' in answer ? answer.result : searchSeed(request, first + done);
    }
  } finally {
    await crew.close();
  }
}
