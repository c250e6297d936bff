import { combine, type MaskedBytes } from '../../machine/byte-mask.js';
import type { Line } from '../../machine/bytes.js';
import { Kind, type Message } from '../../machine/message.js';
import type { LineWrite } from '../../machine/saved-lines.js';
import type { Entry, WriteQueue } from './write-queue.js';

interface Owner {
  holds(write: LineWrite): boolean;
  acknowledge(write: Message): void;
}

/** The way of a write to NVM into the queue, and the moment at which it is acknowledged. */
export class Intake {
  readonly counters = { coalescedWrites: 0, heldBackWrites: 0 };
  /** Writes that found the queue full. They are not persistent, and their unanswered senders soon stop. */
  readonly heldBack: Message[] = [];

  constructor(
    private readonly queue: WriteQueue,
    private readonly isQueuePersistent: boolean,
    private readonly owner: Owner,
  ) {}

  receive(message: Message): void {
    const { heldBack } = this;
    // A flush of a clean line needs no room, but vouches for the line's earlier writes.
    const mustWait = message.data ? heldBack.length > 0 : heldBack.some(({ line }) => line === message.line);
    if (!mustWait && this.accept(message)) return;
    this.counters.heldBackWrites++;
    heldBack.push(message);
  }

  admitHeldBack(): void {
    while (this.heldBack.length > 0 && this.accept(this.heldBack[0])) this.heldBack.shift();
  }

  private accept(message: Message): boolean {
    const { kind, line, data, mask, tag } = message;
    if (data) {
      const write = { line, data, mask, tag };
      if (this.queue.coalesce(write)) this.counters.coalescedWrites++;
      else if (this.queue.isFull) return false;
      else this.queue.add(write, message.cause, this.owner.holds(write));
    }
    if (kind === Kind.UNCACHED_WRITE && !this.isQueuePersistent) {
      const entry = this.queue.newestFor(line) as Entry;
      entry.awaitedBy = [...(entry.awaitedBy ?? []), message];
    } else this.owner.acknowledge(message);
    return true;
  }

  /** The media have an entry's bytes. */
  written(entry: Entry): void {
    this.queue.remove(entry);
    if (entry.awaitedBy) for (const write of entry.awaitedBy) this.owner.acknowledge(write);
  }

  /** All that has arrived for a line, and is newer than the media. */
  bytesOf(line: Line): MaskedBytes | null {
    let newer = this.queue.bytesOf(line);
    for (const write of this.heldBack) {
      if (write.line === line && write.data) newer = combine(newer, write.data, write.mask);
    }
    return newer;
  }
}
