import type { Event } from '../machine/event.js';
import { type Attempt, transactionId } from './attempt.js';

/** Decides which committed transactions are held to be durable. A design cannot lower the bar by keeping quiet. */
export class Durability {
  /** How many are. */
  count = 0;
  private readonly pending = new Map<string, Attempt>();
  /** Reports that came before the commit did: on the cluster, another thread's events may be ahead. */
  private readonly reportedEarly = new Set<string>();

  /** With `exactClocks`, an earlier time on another core is really earlier. */
  constructor(
    private readonly buffered: boolean,
    private readonly exactClocks: boolean,
  ) {}

  committed(attempt: Attempt): void {
    if (!this.buffered || this.reportedEarly.delete(attempt.id)) this.mark(attempt);
    else this.pending.set(attempt.id, attempt);
  }

  reported({ object: thread, value: number }: Event): void {
    if (!this.buffered) return;
    const attempt = this.pending.get(transactionId(thread, number));
    if (attempt) this.mark(attempt);
    else this.reportedEarly.add(transactionId(thread, number));
  }

  synced({ thread, value: startedAt }: Event): void {
    for (const attempt of this.pending.values()) {
      const isEarlier = this.exactClocks && (attempt.committedAt as number) < startedAt;
      if (isEarlier || attempt.thread === thread) this.mark(attempt);
    }
  }

  /** All before it are durable. If it only read, nothing of it can be lost, and no report need ever come. */
  followsDurable(attempt: Attempt): void {
    if (!attempt.durable && this.pending.has(attempt.id) && attempt.changes.length === 0) this.mark(attempt);
  }

  /** At a power loss: one that was reported durable has to survive, even if its commit was never reported. */
  cutShort(attempt: Attempt): void {
    if (this.buffered && this.reportedEarly.delete(attempt.id)) this.mark(attempt);
  }

  private mark(attempt: Attempt): void {
    attempt.durable = true;
    if (this.buffered) this.pending.delete(attempt.id);
    this.count++;
  }
}
