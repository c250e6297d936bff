import { type Address, LINE_BYTES, type Line, lineOf } from '../../machine/bytes.js';
import type { Pending } from '../../machine/engines.js';
import type { Counting } from '../../machine/tally.js';
import type { LogWriter } from './log-writer.js';
import { tierOf, type UndoRecord } from './records.js';

function joined(one: UndoRecord, other: UndoRecord): UndoRecord {
  const [low, high] = one.address < other.address ? [one, other] : [other, one];
  const old = new Uint8Array(2 * low.old.length);
  old.set(low.old);
  old.set(high.old, low.old.length);
  return { address: low.address, old };
}

/** The tiered buffer of section III-B2. A record's size says which tier it is in. */
export class LogBuffer {
  /** Oldest first. A merged record is as old as its oldest part. */
  private records: UndoRecord[] = [];
  /** Each tier's last drain. The tier is locked until that is done. */
  private readonly drains: (Pending<unknown> | undefined)[] = [];

  constructor(
    private readonly log: LogWriter,
    private readonly tally: Counting,
    private readonly recordsPerTier: number,
  ) {}

  covers(word: Address): boolean {
    return this.records.some(({ address, old }) => word >= address && word < address + old.length);
  }

  hasRecordsOf(line: Line): boolean {
    return this.records.some(({ address }) => lineOf(address) === line);
  }

  /** Returns false if the store has to wait. The drain of a higher tier holds it up only once that is full again. */
  insert(record: UndoRecord): boolean {
    if (this.isLocked(tierOf(record))) return false;
    const { merged, buddies } = this.coalesce(record);
    const tier = tierOf(merged);
    if (this.records.filter((held) => tierOf(held) === tier).length >= this.recordsPerTier) {
      if (this.isLocked(tier)) return false;
      this.tally.probe(tier === 0 ? 'first-tier-full' : 'higher-tier-full');
      this.drains[tier] = this.drain((held) => tierOf(held) === tier);
      if (tier === tierOf(record)) return false;
    }
    const oldest = this.records.findIndex((held) => buddies.includes(held));
    if (oldest < 0) this.records.push(merged);
    else this.records = this.records.with(oldest, merged).filter((held) => !buddies.includes(held));
    return true;
  }

  private isLocked(tier: number): boolean {
    return this.drains[tier]?.isDone === false;
  }

  /** What a record grows to, and the records that it takes in on the way. */
  private coalesce(record: UndoRecord): { merged: UndoRecord; buddies: UndoRecord[] } {
    const buddies: UndoRecord[] = [];
    let merged = record;
    for (let buddy = this.buddyOf(merged); buddy !== undefined; buddy = this.buddyOf(merged)) {
      buddies.push(buddy);
      merged = joined(merged, buddy);
    }
    return { merged, buddies };
  }

  /** The other half of the aligned block of twice the size. */
  private buddyOf({ address, old: { length } }: UndoRecord): UndoRecord | undefined {
    if (length === LINE_BYTES) return undefined;
    const wanted = address % (2 * length) === 0 ? address + length : address - length;
    return this.records.find((held) => held.address === wanted && held.old.length === length);
  }

  /** Appends the chosen records to the log, packed together. */
  drain(isChosen: (record: UndoRecord) => boolean): Pending<unknown> | undefined {
    const chosen = this.records.filter(isChosen);
    if (chosen.length === 0) return undefined;
    this.records = this.records.filter((record) => !isChosen(record));
    return this.log.append(chosen);
  }

  discardAll(): void {
    if (this.records.length > 0) this.tally.probe('lazy-records-discarded');
    this.records = [];
  }
}
