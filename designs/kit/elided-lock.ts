import type { Address } from '../../machine/bytes.js';
import { count } from '../../machine/fields.js';
import type { Program } from '../../machine/program.js';
import type { Thread } from '../design.js';

export const retriesOption = count(10, 'hardware attempts before a transaction takes the global lock', {
  min: 0,
});

export const FALLBACK_PROBE = {
  fallback: 'a transaction gives up on the hardware and takes the global lock',
};

/** The code with which a hardware transaction aborts itself when it finds the lock taken. */
const LOCK_TAKEN = 0xff;

/**
 * A hardware transaction, with a single global lock for when it keeps aborting. Each attempt reads the lock, so
 * taking it aborts them all.
 */
export class ElidedLock {
  private attempts = 0;
  private holdsLock = false;

  constructor(
    private readonly thread: Thread,
    private readonly lock: Address,
    private readonly retries: number,
  ) {}

  /** Called for each attempt. It may throw an HtmAbort, as may all that follows until `leave` has returned. */
  *enter(): Program<void> {
    const { cpu } = this.thread;
    if (this.attempts++ >= this.retries) return yield* this.takeLock();
    yield* this.waitUntilFree();
    yield* cpu.xbegin();
    if ((yield* cpu.load(this.lock)) !== 0) yield* cpu.xabort(LOCK_TAKEN);
  }

  private waitUntilFree(): Program<number> {
    return this.thread.cpu.spinUntil(this.lock, (word) => word === 0);
  }

  private *takeLock(): Program<void> {
    const { cpu, tally } = this.thread;
    while (!(yield* cpu.cas(this.lock, 0, 1))) yield* this.waitUntilFree();
    this.holdsLock = true;
    tally.probe('fallback');
    tally.count('fallbacks');
  }

  /** Makes the writes visible. That is the transaction's place in the serial order. */
  *leave(): Program<void> {
    const { thread } = this;
    if (this.holdsLock) {
      thread.serialize();
      yield* thread.cpu.store(this.lock, 0);
    } else yield* thread.cpu.xend(() => thread.serialize());
    this.holdsLock = false;
    this.attempts = 0;
  }
}
