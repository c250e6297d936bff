import { MASK_BYTES } from '../../machine/byte-mask.js';
import { copyOf, LINE_BYTES, type Line, setWordAt, wordAt } from '../../machine/bytes.js';
import type { Region } from '../../machine/regions.js';

/** Three states take two bits, where Table 1 has one. */
export const State = Object.freeze({ available: 0, active: 1, committed: 2 });

/** In place of a line: the entry stands for the stores that went to the spill area. */
export const SPILLED: Line = 0;

/** The bytes of one line that a store wrote. */
export interface Update {
  readonly line: Line;
  readonly data: Uint8Array;
  readonly mask: Uint8Array;
}

export interface Entry extends Update {
  readonly position: number;
  state: number;
  /** Its transaction's place among all commits. */
  ticket: number;
  /** For SPILLED: how many. */
  records: number;
}

const TAIL = 0;
const HEAD = 8;
const FIRST_ENTRY = 128;
const ENTRY_BYTES = 128;
const Field = Object.freeze({ state: 0, ticket: 8, records: 16, line: 24, mask: 32, data: 40 });

/** The data array of section 4.1. Its two pointers are non-volatile too, or a wrapped ring would lose its order. */
export class Ring {
  /** From the tail to the head. Those in between may be available again. */
  readonly entries: Entry[] = [];

  constructor(
    private readonly region: Region,
    readonly capacity: number,
    mutant: string | undefined,
  ) {
    if (mutant === 'volatile-pointers') {
      const slots = Array.from({ length: capacity }, (_, slot) => this.read(slot));
      this.entries.push(...slots.filter(({ state }) => state !== State.available));
      return;
    }
    for (let position = region.readWord(TAIL); position < region.readWord(HEAD); position++)
      this.entries.push(this.read(position));
  }

  private offsetOf(position: number): number {
    return FIRST_ENTRY + (position % this.capacity) * ENTRY_BYTES;
  }

  private read(position: number): Entry {
    const bytes = this.region.read(this.offsetOf(position), ENTRY_BYTES);
    return {
      position,
      state: wordAt(bytes, Field.state),
      ticket: wordAt(bytes, Field.ticket),
      records: wordAt(bytes, Field.records),
      line: wordAt(bytes, Field.line),
      mask: copyOf(bytes, Field.mask, MASK_BYTES),
      data: copyOf(bytes, Field.data, LINE_BYTES),
    };
  }

  save({ position, state, ticket, records, line, mask, data }: Entry): void {
    const bytes = new Uint8Array(Field.data + LINE_BYTES);
    setWordAt(bytes, Field.state, state);
    setWordAt(bytes, Field.ticket, ticket);
    setWordAt(bytes, Field.records, records);
    setWordAt(bytes, Field.line, line);
    bytes.set(mask, Field.mask);
    bytes.set(data, Field.data);
    this.region.write(this.offsetOf(position), bytes);
  }

  get active(): Entry[] {
    return this.entries.filter(({ state }) => state === State.active);
  }

  insert(update: Update): void {
    const position = this.region.readWord(HEAD);
    const entry = { ...update, position, state: State.active, ticket: 0, records: 0 };
    this.entries.push(entry);
    this.save(entry);
    this.region.writeWord(HEAD, position + 1);
  }

  /** The tail then moves up to the first entry that is in use. */
  free(entry: Entry): void {
    entry.state = State.available;
    this.region.writeWord(this.offsetOf(entry.position) + Field.state, State.available);
    while (this.entries[0]?.state === State.available) this.entries.shift();
    this.region.writeWord(TAIL, this.entries[0]?.position ?? this.region.readWord(HEAD));
  }
}
