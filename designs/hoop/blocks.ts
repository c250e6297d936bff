import type { Counting } from '../../machine/tally.js';
import type { Area } from './layout.js';

/** Hands out slices in order, a block at a time and the blocks in turn, so that all wear alike (section III-D). */
export class Blocks {
  /** The blocks in use, each with its slices of transactions that are open, or not yet at home. */
  private readonly live = new Map<number, number>();
  private current = -1;
  private slicesLeft = 0;

  constructor(
    private readonly area: Area,
    private readonly tally: Counting,
  ) {}

  get load(): number {
    const { blocks, slicesPerBlock } = this.area;
    return (this.live.size - this.slicesLeft / slicesPerBlock) / blocks;
  }

  get hasRoom(): boolean {
    return this.slicesLeft > 0 || this.live.size < this.area.blocks;
  }

  take(): number {
    if (this.slicesLeft === 0) this.openNext();
    this.live.set(this.current, (this.live.get(this.current) ?? 0) + 1);
    return (this.current + 1) * this.area.slicesPerBlock - --this.slicesLeft;
  }

  private openNext(): void {
    const last = this.current;
    do this.current = (this.current + 1) % this.area.blocks;
    while (this.live.has(this.current));
    if (this.current <= last) this.tally.probe('block-reused');
    this.slicesLeft = this.area.slicesPerBlock;
  }

  /** The slice's transaction is at home, and recovery will not look for it. */
  retire(slice: number): void {
    const block = Math.floor((slice - 1) / this.area.slicesPerBlock);
    const left = (this.live.get(block) as number) - 1;
    if (left > 0 || (block === this.current && this.slicesLeft > 0)) this.live.set(block, left);
    else this.live.delete(block);
  }
}
