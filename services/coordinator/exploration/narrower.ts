/**
 * Reading a large heap would take all the time of a crash state. But a line can change only through a message that
 * names it. So the initial data are read only where some message has named a line, in this boot or in one before it.
 * What was allocated later is always read whole.
 */
import type { InitialHeap } from '../../../checker/initial-heap.js';
import type { Extent, Installation } from '../../../designs/design.js';
import { type Address, LINE_BYTES, type Line } from '../../../machine/bytes.js';
import type { ImageCpu } from '../../../machine/image-cpu.js';
import { runInPlace } from '../../../machine/program.js';
import type { Chunk, Scope } from '../../../runtime/inspection.js';
import type { Ref } from '../../../runtime/transaction.js';

/** The lines that the messages of one boot have named, and those of the boots that led to it. */
export class Touched {
  private readonly lines = new Set<Line>();

  /** The boot before waits while this one runs, so its lines need no copying. */
  constructor(private readonly before: Touched | undefined) {}

  add(line: Line): void {
    this.lines.add(line);
  }

  sorted(): Line[] {
    return [...new Set([...this.lines, ...(this.before?.sorted() ?? [])])].sort((a, b) => a - b);
  }
}

export class Narrower {
  /** `loaded` reads the image from which the first boot starts. */
  constructor(
    private readonly initial: InitialHeap,
    private readonly loaded: ImageCpu,
    private readonly extents: readonly Extent[],
    private readonly addressOf: Installation['addressOf'],
  ) {}

  scopeFor(touched: Touched): Scope {
    const chunks = new Map<Ref, Chunk[]>();
    const metadata: Scope['metadata'][number][] = [];
    for (const line of touched.sorted()) {
      const address = line * LINE_BYTES;
      const extent = this.extents.find(({ start, end }) => address >= start && address < end);
      if (extent === undefined) continue;
      const chunk = this.chunkAt(address, extent);
      if (chunk === undefined)
        metadata.push({ address, bytes: runInPlace(this.loaded.loadBytes(address, LINE_BYTES)) });
      else if (chunks.get(chunk.object)?.push(chunk) === undefined) chunks.set(chunk.object, [chunk]);
    }
    return { objects: [...chunks.keys()], sizes: this.initial.sizes, chunks, metadata };
  }

  /** The part of an initial object, with the rest of its block, that lies in the line at this address. */
  private chunkAt(address: Address, extent: Extent): Chunk | undefined {
    const found = this.initial.lastBetween(extent.start, address);
    if (found === undefined) return undefined;
    const { object } = found;
    const start = this.addressOf?.(object, 0) ?? object;
    if (address >= start + found.length) return undefined;
    const offset = Math.max(0, address - start);
    return { object, offset, length: Math.max(0, address + LINE_BYTES - start - offset) };
  }
}
