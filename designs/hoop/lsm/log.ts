/** A thread's log in NVM: a ring of records, each a header and the entries of one transaction. */
import {
  type Address,
  bytesOfWords,
  LINE_BYTES,
  roundUp,
  WORD_BYTES,
  wordOrNaN,
} from '../../../machine/bytes.js';
import type { Cpu } from '../../../machine/cpu.js';
import type { Program } from '../../../machine/program.js';
import { checksum } from '../../kit/checksum.js';

const LENGTH = 0;
const SEQUENCE = 8;
const CHECKSUM = 16;
export const HEADER_BYTES = 24;

/** It starts a line. Positions count bytes, and only grow, over all boots. */
export interface LogRecord {
  readonly log: Log;
  readonly position: number;
  readonly length: number;
  /** Its place in the order of commits. */
  readonly sequence: number;
}

/** Adjacent words of one home line. In the log they follow a word that has their address and their number. */
export interface Entry {
  readonly home: Address;
  readonly words: number;
  /** That of the first word. */
  readonly position: number;
}

export function endOf({ position, length }: Pick<LogRecord, 'position' | 'length'>): number {
  return position + roundUp(length, LINE_BYTES);
}

export class Log {
  constructor(
    private readonly start: Address,
    readonly sizeBytes: number,
  ) {}

  addressOf(position: number): Address {
    return this.start + (position % this.sizeBytes);
  }

  /** Returns the position of the entry's first word. */
  *appendEntry(cpu: Cpu, position: number, home: Address, words: Uint8Array): Program<number> {
    yield* cpu.store(this.addressOf(position), home + words.length / WORD_BYTES - 1);
    for (let at = 0; at < words.length; at += WORD_BYTES)
      yield* cpu.storeWide(this.addressOf(position + WORD_BYTES + at), words.subarray(at, at + WORD_BYTES));
    return position + WORD_BYTES;
  }

  *forEachEntry(cpu: Cpu, record: LogRecord, visit: (entry: Entry) => Program<void>): Program<void> {
    for (let position = record.position + HEADER_BYTES; position < record.position + record.length; ) {
      const first = yield* cpu.load(this.addressOf(position));
      const words = (first % WORD_BYTES) + 1;
      yield* visit({ home: first - words + 1, words, position: position + WORD_BYTES });
      position += (1 + words) * WORD_BYTES;
    }
  }

  /** With a checksum, the header and the entries can persist in any order, under one barrier. */
  *seal(cpu: Cpu, record: LogRecord): Program<void> {
    const sum = yield* this.checksumOf(cpu, record);
    yield* cpu.storeBytes(this.addressOf(record.position), bytesOfWords(record.length, record.sequence, sum));
  }

  /** It covers the position, so a record of an earlier lap fails. */
  private *checksumOf(cpu: Cpu, { position, length, sequence }: LogRecord): Program<number> {
    const bytes = new Uint8Array(length);
    bytes.set(bytesOfWords(length, sequence, position));
    for (let at = HEADER_BYTES; at < length; at += WORD_BYTES)
      bytes.set(yield* cpu.loadWide(this.addressOf(position + at), WORD_BYTES), at);
    return yield* checksum(cpu, bytes);
  }

  /** Past the last record, the fields may be anything. */
  *recordAt(cpu: Cpu, position: number): Program<LogRecord> {
    const header = yield* cpu.loadWide(this.addressOf(position), HEADER_BYTES);
    return { log: this, position, length: wordOrNaN(header, LENGTH), sequence: wordOrNaN(header, SEQUENCE) };
  }

  *isWhole(cpu: Cpu, record: LogRecord): Program<boolean> {
    const { length, sequence, position } = record;
    if (!(length > HEADER_BYTES && length < this.sizeBytes && length % WORD_BYTES === 0 && sequence > 0))
      return false;
    const stored = yield* cpu.loadWide(this.addressOf(position + CHECKSUM), WORD_BYTES);
    return wordOrNaN(stored, 0) === (yield* this.checksumOf(cpu, record));
  }
}

export function inCommitOrder(records: LogRecord[]): LogRecord[] {
  return records.sort((a, b) => a.sequence - b.sequence);
}
