import { bytesOfWords, LINE_BYTES, type Line, WORD_BYTES, wordAt } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Region } from '../../machine/regions.js';
import type { UnitHost } from '../../machine/unit.js';
import { BloomFilter } from '../kit/bloom-filter.js';
import { type Layout, LOG_ENTRIES_PER_LINE, LOG_ENTRY_BYTES } from './layout.js';
import type { Mapping } from './table.js';

// A core's registers, inside the persistence domain: three words, then the log buffer.
const LENGTH = 0;
const IS_COMMITTED = 8;
const PREPARED_ID = 16;
const BUFFER = LINE_BYTES;
const REGISTER_BYTES = 2 * LINE_BYTES;

/**
 * One core's speculative mappings that have left the AIT cache (section III-C), and how far its commit has got. The log's
 * last line is in the buffer, and the others are in NVM. One engine at a time may use it.
 */
export class OverflowLog {
  readonly filter: BloomFilter;
  private readonly registers: Region;
  private readonly base: number;
  private readonly first: Line;

  constructor(
    private readonly host: UnitHost,
    layout: Layout,
    core: number,
  ) {
    this.filter = new BloomFilter(layout.options.filterBits, 3);
    this.registers = host.region('ehou-logs');
    this.base = core * REGISTER_BYTES;
    this.first = layout.areas[host.seat.index].logs + core * layout.logLines;
  }

  get length(): number {
    return this.registers.readWord(this.base + LENGTH);
  }

  get isCommitted(): boolean {
    return this.registers.readWord(this.base + IS_COMMITTED) !== 0;
  }

  /** The id that the transaction's commit mark must reach, or 0 if it is not prepared. */
  get preparedId(): number {
    return this.registers.readWord(this.base + PREPARED_ID);
  }

  prepare(id: number): void {
    this.registers.writeWord(this.base + PREPARED_ID, id);
  }

  commit(): void {
    if (this.length > 0) this.registers.writeWord(this.base + IS_COMMITTED, 1);
  }

  reset(): void {
    if (this.length > 0 || this.preparedId > 0) this.registers.write(this.base, bytesOfWords(0, 0, 0));
    this.filter.clear();
  }

  *append({ line, block }: Mapping): Program<void> {
    const { host, registers, base, length } = this;
    const inBuffer = length % LOG_ENTRIES_PER_LINE;
    if (length > 0 && inBuffer === 0) {
      host.tally.count('overflowLogWrites');
      yield* host.writeMemory(
        this.first + length / LOG_ENTRIES_PER_LINE - 1,
        registers.read(base + BUFFER, LINE_BYTES),
      );
    }
    registers.write(base + BUFFER + inBuffer * LOG_ENTRY_BYTES, bytesOfWords(line, block));
    registers.writeWord(base + LENGTH, length + 1);
    this.filter.add(line);
    host.tally.count('overflowEntries');
  }

  get lines(): number {
    return Math.ceil(this.length / LOG_ENTRIES_PER_LINE);
  }

  /** From the newest line to the oldest. */
  *find(line: Line): Program<Mapping | undefined> {
    for (let index = this.lines - 1; index >= 0; index--) {
      const found = (yield* this.readLine(index)).find((mapping) => mapping.line === line);
      if (found) return found;
    }
    return undefined;
  }

  *readLine(index: number): Program<Mapping[]> {
    const { host } = this;
    const isBuffered = index === this.lines - 1;
    if (!isBuffered) host.tally.count('overflowLogReads');
    const bytes = isBuffered
      ? this.registers.read(this.base + BUFFER, LINE_BYTES)
      : yield* host.readMemory(this.first + index);
    const length = Math.min(LOG_ENTRIES_PER_LINE, this.length - index * LOG_ENTRIES_PER_LINE);
    return Array.from({ length }, (_, i) => ({
      line: wordAt(bytes, i * LOG_ENTRY_BYTES),
      block: wordAt(bytes, i * LOG_ENTRY_BYTES + WORD_BYTES),
    }));
  }
}
