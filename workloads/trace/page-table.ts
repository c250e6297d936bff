import { formatSize } from '../../machine/units-of-measure.js';
import { BadLine, TRACE_PAGE_BYTES, type TraceAddress } from './request.js';

/** Gives each page of a trace the next free page of emulated memory when it is first touched. */
export class PageTable {
  private readonly frames = new Map<number, number>();

  constructor(readonly capacityBytes: number) {}

  get pages(): number {
    return this.frames.size;
  }

  /** Returns the distance in bytes from the start of the trace's memory. */
  translate({ page, offset }: TraceAddress): number {
    return (this.frames.get(page) ?? this.allocate(page)) * TRACE_PAGE_BYTES + offset;
  }

  private allocate(page: number): number {
    const frame = this.frames.size;
    if ((frame + 1) * TRACE_PAGE_BYTES > this.capacityBytes) {
      const limit = formatSize(this.capacityBytes);
      throw new BadLine(`the pages touched up to here exceed the limit of ${limit}; run the trace in parts`);
    }
    this.frames.set(page, frame);
    return frame;
  }
}
