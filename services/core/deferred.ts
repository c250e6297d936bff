import type { Line } from '../../machine/bytes.js';
import { NO_SLOT, type Slot } from '../../machine/cache-array.js';
import { removeAt } from '../../machine/lists.js';
import { Kind, type Message } from '../../machine/message.js';
import type { Demand } from '../../machine/unit.js';

interface Cache {
  slotOf(line: Line): Slot;
  displacedBy(line: Line): Line;
  mayRelease(line: Line, demand: Demand): boolean;
}

/** Grants, recalls and evictions that wait until the core's unit lets a line go. Those for one line keep their order. */
export class Deferred {
  private readonly waiting: Message[] = [];

  constructor(private readonly l1: Cache) {}

  /** Returns whether the message has to wait here. */
  keeps(message: Message): boolean {
    if (message.kind === Kind.RECEIPT || message.kind === Kind.FLUSHED) return false;
    if (this.isFree(message, this.waiting.length)) return false;
    this.waiting.push(message);
    return true;
  }

  /** Takes out the oldest that need wait no longer. */
  next(): Message | undefined {
    for (let i = 0; i < this.waiting.length; i++) {
      const message = this.waiting[i];
      if (!this.isFree(message, i)) continue;
      removeAt(this.waiting, i);
      return message;
    }
    return undefined;
  }

  private isFree(message: Message, earlier: number): boolean {
    for (let i = 0; i < earlier; i++) if (this.waiting[i].line === message.line) return false;
    return this.isReleased(message);
  }

  private isReleased({ kind, line }: Message): boolean {
    const { l1 } = this;
    if (kind === Kind.INVALIDATE) return l1.mayRelease(line, 'invalidate');
    if (kind === Kind.DOWNGRADE) return l1.mayRelease(line, 'downgrade');
    if (kind === Kind.TIMER) return l1.slotOf(line) === NO_SLOT || l1.mayRelease(line, 'evict');
    if (kind === Kind.REFUSED) return true;
    const victim = l1.displacedBy(line);
    return victim === 0 || l1.mayRelease(victim, 'evict');
  }
}
