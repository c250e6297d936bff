import { LINE_BYTES } from '../../machine/bytes.js';
import type { Description } from '../../machine/description.js';
import { Media } from './media.js';
import { ReadBuffer } from './read-buffer.js';
import { WriteBuffer } from './write-buffer.js';

/** A line's way through a bank's buffers and media. Lines go by their number in the bank, and no bytes are here. */
export class Device {
  readonly media: Media;
  readonly writeBuffer: WriteBuffer | undefined;
  private readonly readBuffer: ReadBuffer | undefined;
  private readonly linesPerBlock: number;

  constructor(description: Description) {
    const { 'nvm.writeBuffer': writeBlocks, 'nvm.readBuffer': readBlocks } = description;
    this.media = new Media(description);
    this.linesPerBlock = description['nvm.blockSize'] / LINE_BYTES;
    if (writeBlocks > 0) this.writeBuffer = new WriteBuffer(writeBlocks, this.linesPerBlock, this.media);
    if (readBlocks > 0) this.readBuffer = new ReadBuffer(readBlocks, this.media);
  }

  /** Returns the cycle in which the line can leave. */
  read(number: number, now: number): number {
    const block = (number / this.linesPerBlock) | 0;
    if (this.writeBuffer?.holds(block, number % this.linesPerBlock, now)) return now;
    return this.readBuffer ? this.readBuffer.fetch(block, now) : this.media.read(block, now);
  }

  /** Returns the cycle in which the line is persistent. */
  write(number: number, mask: Uint8Array | null, now: number): number {
    const block = (number / this.linesPerBlock) | 0;
    if (this.writeBuffer) return this.writeBuffer.accept(block, number % this.linesPerBlock, mask, now);
    // Media that are written by the line take a byte mask, as DRAM does.
    return this.linesPerBlock === 1 ? this.media.write(block, now) : this.media.readModifyWrite(block, now);
  }
}
