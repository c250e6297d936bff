import type { Line } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { CoreHost } from '../../machine/unit.js';

/** Sends dirty private lines to their controllers. It needs no coherence permission, so two cores never wait for each other. */
export class LineWriter {
  private inFlight = 0;

  constructor(private readonly host: CoreHost) {}

  get isIdle(): boolean {
    return this.inFlight === 0;
  }

  /** Takes a line out of `tagged` and sends it, if it is there. */
  persist(line: Line, tagged: Set<Line>, counter: string): void {
    if (!tagged.delete(line)) return;
    this.inFlight++;
    this.host.tally.count(counter);
    this.host.writeThrough(line, 0);
  }

  /** The same for several, with no more in flight than a core may have flushes. */
  *persistAll(lines: readonly Line[], tagged: Set<Line>, counter: string): Program<void> {
    const limit = this.host.machine.description['core.flushes'];
    for (const line of lines) {
      yield* this.host.until(() => this.inFlight < limit);
      this.persist(line, tagged, counter);
    }
  }

  acknowledged(): void {
    this.inFlight--;
    this.host.progress();
  }
}
