import type { Port } from './actor.js';
import type { Line } from './bytes.js';
import type { Machine } from './machine.js';
import type { Message } from './message.js';
import { type LineWrite, type Saved, SavedLines } from './saved-lines.js';

/**
 * The part of a cache that survives under eADR: its dirty lines of NVM, and those on their way down. A message
 * in flight is in no region, so the sender keeps its bytes until it has a RECEIPT.
 */
export class CacheBackup {
  private readonly dirty: SavedLines;
  private readonly outbox: SavedLines;
  private readonly dirtyLines = new Map<Line, Saved>();
  private readonly unconfirmed = new Map<number, Saved>();

  /** Nothing, where caches are outside the persistence domain. */
  static for(machine: Machine, port: Port): CacheBackup | undefined {
    return machine.description.domain === 'eadr' ? new CacheBackup(machine, port) : undefined;
  }

  private constructor(
    private readonly machine: Machine,
    port: Port,
  ) {
    this.dirty = new SavedLines(port.region('dirty-lines'));
    this.outbox = new SavedLines(port.region('outbox'));
  }

  get unconfirmedCount(): number {
    return this.unconfirmed.size;
  }

  saveDirty(line: Line, data: Uint8Array): void {
    if (!this.machine.addressMap.isPersistent(line)) return;
    const write = { line, data, mask: null, tag: 0 };
    const saved = this.dirtyLines.get(line);
    if (saved) this.dirty.replace(saved, write);
    else this.dirtyLines.set(line, this.dirty.add(write));
  }

  /** The line leaves in `message`, which gets the id that its RECEIPT will bear. */
  keepUntilReceipt(message: Message, data: Uint8Array): void {
    const { line, mask, tag } = message;
    if (!this.machine.addressMap.isPersistent(line)) return;
    message.id = this.keep({ line, data, mask, tag });
    const saved = this.dirtyLines.get(line);
    if (saved) this.dirty.remove(saved);
    this.dirtyLines.delete(line);
  }

  private keep(write: LineWrite): number {
    const saved = this.outbox.add(write);
    this.unconfirmed.set(saved.order, saved);
    return saved.order;
  }

  receipt(id: number): void {
    const saved = this.unconfirmed.get(id);
    if (saved) this.outbox.remove(saved);
    this.unconfirmed.delete(id);
  }

  /** At power-up: all that must be sent down, in order. What was in flight keeps its id; it may have arrived. */
  rescue(send: (write: LineWrite, id: number) => void): void {
    for (const write of this.outbox.found) {
      this.unconfirmed.set(write.order, write);
      send(write, write.order);
    }
    for (const write of this.dirty.found) {
      this.dirty.remove(write);
      send(write, this.keep(write));
    }
  }
}
