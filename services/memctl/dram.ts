import { overlay } from '../../machine/byte-mask.js';
import { LINE_BYTES, type Line } from '../../machine/bytes.js';
import type { Description } from '../../machine/description.js';
import { takeLine } from '../../machine/line-pool.js';
import { lastingArray } from '../../machine/slab.js';
import { SparseBytes } from '../../machine/sparse-bytes.js';

/** The DRAM on one controller's channel. It is in no region, so each boot finds zeros. */
export class Dram {
  readonly counters = { dramReadBytes: 0, dramWriteBytes: 0, dramRowMisses: 0 };
  private readonly bytes = new SparseBytes();
  /** Rows take these places in turn, as they would take DRAM's banks. */
  private readonly openRows: Int32Array;
  private channelFreeAt = 0;

  constructor(private readonly description: Description) {
    this.openRows = lastingArray<Int32Array>(Int32Array, description['dram.openRows']).fill(-1);
  }

  /** Takes the channel for one line, and returns the cycles until that line has arrived. */
  occupy(line: Line, now: number): number {
    const start = Math.max(now, this.channelFreeAt);
    this.channelFreeAt = start + this.description['dram.occupancy'];
    return start - now + this.description['dram.latency'] + this.openRow(line);
  }

  /** Returns the cycles that this takes. */
  private openRow(line: Line): number {
    const row = Math.floor((line * LINE_BYTES) / this.description['dram.rowSize']);
    const place = row % this.openRows.length;
    if (this.openRows[place] === row) return 0;
    this.openRows[place] = row;
    this.counters.dramRowMisses++;
    return this.description['dram.rowMissLatency'];
  }

  read(line: Line): Uint8Array {
    this.counters.dramReadBytes += LINE_BYTES;
    return this.contents(line);
  }

  write(line: Line, data: Uint8Array, mask: Uint8Array | null): void {
    this.counters.dramWriteBytes += LINE_BYTES;
    this.bytes.write(line * LINE_BYTES, mask ? overlay(this.contents(line), data, mask) : data);
  }

  private contents(line: Line): Uint8Array {
    const data = takeLine();
    this.bytes.read(line * LINE_BYTES, data);
    return data;
  }
}
