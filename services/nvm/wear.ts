import { lastingArray } from '../../machine/slab.js';

const PAGE_SHIFT = 6;
const PAGE_BLOCKS = 1 << PAGE_SHIFT;

/** How often each block of one bank has been written since the boot. */
export class Wear {
  blocksWritten = 0;
  mostWrites = 0;
  private readonly pages = new Map<number, Uint32Array>();

  count(block: number): void {
    const writes = ++this.pageOf(block)[block & (PAGE_BLOCKS - 1)];
    if (writes === 1) this.blocksWritten++;
    if (writes > this.mostWrites) this.mostWrites = writes;
  }

  private pageOf(block: number): Uint32Array {
    let page = this.pages.get(block >> PAGE_SHIFT);
    if (page === undefined) {
      page = lastingArray<Uint32Array>(Uint32Array, PAGE_BLOCKS);
      this.pages.set(block >> PAGE_SHIFT, page);
    }
    return page;
  }
}
