import type { Message } from '../machine/message.js';

interface Entry {
  readonly message: Message;
  readonly arrival: number;
}

function precedes(a: Entry, b: Entry): boolean {
  return a.message.time < b.message.time || (a.message.time === b.message.time && a.arrival < b.arrival);
}

/** Messages by time, and in order of arrival where times are equal. A binary heap. */
export class TimeHeap {
  private readonly entries: Entry[] = [];
  private arrivals = 0;

  get size(): number {
    return this.entries.length;
  }

  get nextTime(): number {
    return this.entries.length > 0 ? this.entries[0].message.time : Number.POSITIVE_INFINITY;
  }

  push(message: Message): void {
    const { entries } = this;
    const entry = { message, arrival: this.arrivals++ };
    let hole = entries.length;
    for (; hole > 0 && precedes(entry, entries[(hole - 1) >> 1]); hole = (hole - 1) >> 1) {
      entries[hole] = entries[(hole - 1) >> 1];
    }
    entries[hole] = entry;
  }

  /** The heap must not be empty. */
  pop(): Message {
    const { entries } = this;
    const { message } = entries[0];
    const last = entries.pop() as Entry;
    let hole = 0;
    for (let child = 1; child < entries.length; hole = child, child = 2 * hole + 1) {
      if (child + 1 < entries.length && precedes(entries[child + 1], entries[child])) child++;
      if (precedes(last, entries[child])) break;
      entries[hole] = entries[child];
    }
    if (hole < entries.length) entries[hole] = last;
    return message;
  }
}
