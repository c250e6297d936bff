/** The example of section 3.4. Its threads only pause between the steps of a wrap; the controller knows nothing of it. */
import type { Program } from '../../machine/program.js';
import { WrapSession } from './session.js';

/** From t1 to t2, and so on: long enough for all that one step sets off. */
export const STEP_CYCLES = 100_000;

/** T1 to T4 in Figure 1b. The figure numbers no end timestamp, but T3's comes after T4 opens, and T4's before T1's. */
const TIMES = [
  { open: 1, end: 8.6, publish: 9, close: 11 },
  { open: 2, end: 3.5, publish: 4, close: 8 },
  { open: 3, end: 5.5, publish: 6, close: 7 },
  { open: 5, end: 8.3, publish: 10, close: 12 },
];

export const TIMED_THREADS = TIMES.length;

/** The cycle in which the commit of T1, T2 and so on returned. */
export function returnCounter(name: number): string {
  return `t${name}ReturnedAtCycle`;
}

export class TimedSession extends WrapSession {
  private *waitFor(event: keyof (typeof TIMES)[number]): Program<void> {
    const due = TIMES[this.thread.index][event] * STEP_CYCLES;
    yield* this.cpu.compute(Math.max(0, due - (yield* this.cpu.rdtscp())));
  }

  protected override *open(): Program<void> {
    yield* this.waitFor('open');
    yield* super.open();
  }

  protected override *endConcurrentSection(): Program<number> {
    yield* this.waitFor('end');
    return yield* super.endConcurrentSection();
  }

  protected override *publish(end: number): Program<unknown> {
    yield* this.waitFor('publish');
    return yield* super.publish(end);
  }

  protected override *close(): Program<void> {
    const { thread } = this;
    yield* this.waitFor('close');
    yield* super.close();
    if (thread.transaction === 0) thread.tally.count(returnCounter(thread.index + 1), thread.now);
  }
}
