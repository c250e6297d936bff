import { MASK_BYTES, type MaskedBytes, nullIfFull } from './byte-mask.js';
import { copyOf, LINE_BYTES, type Line, setWordAt, wordAt } from './bytes.js';
import type { Region } from './regions.js';
import { lastingBytes } from './slab.js';

export interface LineWrite extends MaskedBytes {
  readonly line: Line;
  readonly tag: number;
}

export interface Saved {
  readonly slot: number;
  /** Grows with each line saved, over all boots. */
  readonly order: number;
}

const LINE = 0; // 0 in a free slot
const ORDER = 8; // stays in a free slot, so that the highest one is never forgotten
const TAG = 16;
const MASK = 24;
const DATA = 32;
const SLOT_BYTES = 128;

/** How a queue, buffer or cache inside the persistence domain keeps its lines in a region. */
export class SavedLines {
  /** What the region held at the boot, oldest first. */
  readonly found: (LineWrite & Saved)[] = [];
  private readonly freeSlots: number[] = [];
  private readonly record = lastingBytes(DATA + LINE_BYTES);
  private slots = 0;
  private lastOrder = 0;

  constructor(private readonly region: Region) {
    // Slots come into use one after another, so the first that never had an order is the end.
    for (; region.readWord(this.slots * SLOT_BYTES + ORDER) !== 0; this.slots++) this.restore(this.slots);
    this.found.sort((a, b) => a.order - b.order);
  }

  private restore(slot: number): void {
    const { region, record } = this;
    const line = region.readWord(slot * SLOT_BYTES + LINE);
    const order = region.readWord(slot * SLOT_BYTES + ORDER);
    this.lastOrder = Math.max(this.lastOrder, order);
    if (line === 0) this.freeSlots.push(slot);
    else {
      region.contents.read(slot * SLOT_BYTES, record);
      const mask = nullIfFull(copyOf(record, MASK, MASK_BYTES));
      this.found.push({ slot, order, line, tag: wordAt(record, TAG), mask, data: copyOf(record, DATA) });
    }
  }

  add(write: LineWrite): Saved {
    const saved = { slot: this.freeSlots.pop() ?? this.slots++, order: ++this.lastOrder };
    this.replace(saved, write);
    return saved;
  }

  replace({ slot, order }: Saved, { line, tag, mask, data }: LineWrite): void {
    const { record } = this;
    setWordAt(record, LINE, line);
    setWordAt(record, ORDER, order);
    setWordAt(record, TAG, tag);
    for (let i = 0; i < MASK_BYTES; i++) record[MASK + i] = mask ? mask[i] : 0xff;
    record.set(data, DATA);
    this.region.write(slot * SLOT_BYTES, record);
  }

  remove({ slot }: Saved): void {
    this.region.writeWord(slot * SLOT_BYTES + LINE, 0);
    this.freeSlots.push(slot);
  }
}
