import type { Line } from '../../machine/bytes.js';

/** The lines that the collector has written home most lately (section III-C). Nothing else writes them. */
export class EvictionBuffer {
  /** Oldest first. */
  private readonly lines = new Map<Line, Uint8Array>();

  constructor(private readonly capacity: number) {}

  get(line: Line): Uint8Array | undefined {
    return this.lines.get(line)?.slice();
  }

  put(line: Line, bytes: Uint8Array): void {
    const { lines } = this;
    lines.delete(line);
    lines.set(line, bytes);
    if (lines.size > this.capacity) lines.delete(lines.keys().next().value as Line);
  }
}
