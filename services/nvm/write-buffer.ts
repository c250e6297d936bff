import { MASK_BYTES } from '../../machine/byte-mask.js';
import type { Media } from './media.js';

interface Entry {
  readonly block: number;
  /** A bit for each byte of the block that has been written. */
  readonly written: Uint8Array;
  /** When the entry's last block has left it. */
  readonly openAt: number;
  /** When the media will have this block. Infinite while it still gathers writes. */
  drainedAt: number;
}

function allSet(bits: Uint8Array, from: number, to: number): boolean {
  for (let i = from; i < to; i++) if (bits[i] !== 0xff) return false;
  return true;
}

function isGathering(entry: Entry): boolean {
  return entry.drainedAt === Number.POSITIVE_INFINITY;
}

/**
 * The tags and timing of a bank's write-combining buffer. A block goes to the media as soon as all of it has been
 * written. A partly written one stays until its entry is needed, and then costs a read and a write.
 */
export class WriteBuffer {
  /** Least recently written first. */
  private readonly entries = new Map<number, Entry>();

  constructor(
    private readonly capacity: number,
    private readonly linesPerBlock: number,
    private readonly media: Media,
  ) {}

  /** Returns the cycle in which there is room for the write. That wait is the bank's back-pressure. */
  accept(block: number, lineInBlock: number, mask: Uint8Array | null, now: number): number {
    const entry = this.entryFor(block, now);
    const { written } = entry;
    for (let i = 0; i < MASK_BYTES; i++) written[lineInBlock * MASK_BYTES + i] |= mask ? mask[i] : 0xff;
    this.entries.delete(block);
    this.entries.set(block, entry);
    if (allSet(written, 0, written.length)) entry.drainedAt = this.drain(entry, now, true);
    return Math.max(now, entry.openAt);
  }

  holds(block: number, lineInBlock: number, now: number): boolean {
    const entry = this.entries.get(block);
    if (entry === undefined || entry.drainedAt <= now) return false;
    return allSet(entry.written, lineInBlock * MASK_BYTES, (lineInBlock + 1) * MASK_BYTES);
  }

  countPartlyWritten(): number {
    return [...this.entries.values()].filter(isGathering).length;
  }

  private entryFor(block: number, now: number): Entry {
    const present = this.entries.get(block);
    if (present && isGathering(present)) return present;
    return {
      block,
      written: new Uint8Array(this.linesPerBlock * MASK_BYTES),
      openAt: present ? present.drainedAt : this.makeRoom(now),
      drainedAt: Number.POSITIVE_INFINITY,
    };
  }

  /** Frees an entry, and returns the cycle from which it can be used. */
  private makeRoom(now: number): number {
    if (this.entries.size < this.capacity) return now;
    const victim = this.chooseVictim(now);
    this.entries.delete(victim.block);
    return isGathering(victim) ? this.drain(victim, now, false) : victim.drainedAt;
  }

  private chooseVictim(now: number): Entry {
    for (const entry of this.entries.values()) if (entry.drainedAt <= now) return entry;
    return this.entries.values().next().value as Entry;
  }

  private drain({ block, openAt }: Entry, now: number, isWhole: boolean): number {
    const earliest = Math.max(now, openAt);
    return isWhole ? this.media.write(block, earliest) : this.media.readModifyWrite(block, earliest);
  }
}
