const FIRST_BLOCK_BYTES = 1024;
const MAX_BLOCK_BYTES = 2 ** 20;

/** Room for millions of short byte strings. A typed array for each would take several times their own size. */
export class PackedBytes {
  readonly blocks: Uint8Array[] = [new Uint8Array(0)];
  private used = 0;

  get lastBlock(): number {
    return this.blocks.length - 1;
  }

  /** Returns where the zeros start in the last block. */
  reserve(length: number): number {
    if (this.used + length > this.blocks[this.lastBlock].length) {
      const usual = Math.min(MAX_BLOCK_BYTES, FIRST_BLOCK_BYTES * 2 ** this.lastBlock);
      this.blocks.push(new Uint8Array(Math.max(length, usual)));
      this.used = 0;
    }
    this.used += length;
    return this.used - length;
  }
}
