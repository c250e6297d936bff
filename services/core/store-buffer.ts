import { addRange, hasByte, MASK_BYTES, type MaskedBytes, overlay } from '../../machine/byte-mask.js';
import { copyBytes, LINE_BYTES, type Line } from '../../machine/bytes.js';
import type { Saved, SavedLines } from '../../machine/saved-lines.js';
import type { Store } from '../../machine/unit.js';

/** Everything that x86 orders like a store passes through the store buffer. */
export const Posted = Object.freeze({
  store: 0,
  storeNt: 1,
  clwb: 2,
  clflushopt: 3,
  clflush: 4,
  /** A clflush that has been sent, and bars the way until it is confirmed. */
  clflushSent: 5,
  sfence: 6,
  pcommit: 7,
  /** An instruction that a design adds. */
  extension: 8,
  tflush: 9,
});
export type Posted = (typeof Posted)[keyof typeof Posted];

export class Entry implements Store {
  kind: Posted = Posted.store;
  line: Line = 0;
  /** The bytes that a store covers, which stand at their own offsets in `bytes`. Other kinds cover none. */
  offset = 0;
  length = 0;
  readonly bytes = new Uint8Array(LINE_BYTES);
  /** For an extension, its opcode. */
  flavour = 0;
  saved: Saved | undefined = undefined;
  /** The first cycle in which it may leave. */
  due = 0;

  /** Its own bytes alone. The others are left over from earlier stores, which may have been speculative. */
  written(): MaskedBytes {
    const mask = addRange(new Uint8Array(MASK_BYTES), this.offset, this.length);
    return { data: overlay(new Uint8Array(LINE_BYTES), this.bytes, mask), mask };
  }
}

/** A ring of the stores, flushes and fences that a core has issued and not yet carried out. */
export class StoreBuffer {
  size = 0;
  private readonly ring: Entry[] = [];
  private head = 0;

  /** `backup` is present under eADR. */
  constructor(
    private readonly capacity: number,
    private readonly backup: SavedLines | undefined,
  ) {}

  get isFull(): boolean {
    return this.size === this.capacity;
  }

  /** 0 is the oldest. */
  at(age: number): Entry {
    const index = this.head + age;
    return this.ring[index < this.capacity ? index : index - this.capacity];
  }

  push(kind: Posted, line: Line, offset: number, length: number, bytes: Uint8Array): Entry {
    // An empty ring starts again at its first entry, so a short run never builds the rest.
    if (this.size === 0) this.head = 0;
    if (this.head + this.size === this.ring.length && this.ring.length < this.capacity)
      this.ring.push(new Entry());
    const entry = this.at(this.size++);
    entry.kind = kind;
    entry.line = line;
    entry.offset = offset;
    entry.length = length;
    entry.due = 0;
    entry.flavour = 0;
    copyBytes(bytes, 0, entry.bytes, offset, length);
    return entry;
  }

  /** Puts a store inside the persistence domain, if the buffer is. */
  save(entry: Entry): void {
    entry.saved = this.backup?.add({ line: entry.line, tag: 0, ...entry.written() });
  }

  pop(): void {
    const entry = this.at(0);
    if (entry.saved) this.backup?.remove(entry.saved);
    entry.saved = undefined;
    this.head = this.head + 1 === this.capacity ? 0 : this.head + 1;
    this.size--;
  }

  some(test: (entry: Entry) => boolean): boolean {
    for (let age = 0; age < this.size; age++) if (test(this.at(age))) return true;
    return false;
  }

  /** The newest store that wrote any of these bytes. */
  newestOverlapping(line: Line, offset: number, length: number): Entry | undefined {
    for (let age = this.size - 1; age >= 0; age--) {
      const entry = this.at(age);
      const overlaps = entry.offset < offset + length && offset < entry.offset + entry.length;
      if (entry.line === line && overlaps) return entry;
    }
    return undefined;
  }

  /** At power-up: the stores that the power loss caught here, in their order. */
  restore(): void {
    for (const saved of this.backup?.found ?? []) {
      const covered = [...saved.data.keys()].filter((offset) => hasByte(saved.mask, offset));
      const [offset] = covered;
      this.push(Posted.store, saved.line, offset, covered.length, saved.data.subarray(offset)).saved = saved;
    }
  }
}
