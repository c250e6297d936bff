import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';

const COUNTER_OF = {
  flushing: 'commitFlushCycles',
  waiting: 'commitWaitCycles',
  marking: 'commitMarkerCycles',
} as const;

export const COMMIT_TIME_COUNTERS = Object.values(COUNTER_OF);

/** Runs one step of a commit up to the end of its fences, and counts the time. */
export function* timed<T>(thread: Thread, part: keyof typeof COUNTER_OF, step: Program<T>): Program<T> {
  const started = thread.now;
  const result = yield* step;
  yield* thread.awaitFences();
  thread.tally.count(COUNTER_OF[part], thread.now - started);
  return result;
}
