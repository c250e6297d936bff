import { removeAt } from '../../machine/lists.js';
import { Kind, type Message } from '../../machine/message.js';

/** Grants, recalls and evictions that wait until the core's unit lets a line go. Those for one line keep their order. */
export class Deferred {
  private readonly waiting: Message[] = [];

  constructor(private readonly canTake: (message: Message) => boolean) {}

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
    return this.canTake(message);
  }
}
