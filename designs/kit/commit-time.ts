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

/** Of the attempts that commit, counts the time from the begin to the end of the body, and what readers then wait. */
export class BodyTimer {
  private startedAt = 0;
  private bodyCycles = 0;

  constructor(private readonly thread: Thread) {}

  start(): void {
    this.startedAt = this.thread.now;
  }

  stop(): void {
    this.bodyCycles = this.thread.now - this.startedAt;
  }

  endWriter(): void {
    this.thread.tally.count('writerBodyCycles', this.bodyCycles);
  }

  *endReader(wait: Program<void>): Program<void> {
    const { thread } = this;
    const started = thread.now;
    yield* wait;
    thread.tally.count('readers');
    thread.tally.count('readerBodyCycles', this.bodyCycles);
    thread.tally.count('readerWaitCycles', thread.now - started);
  }
}
