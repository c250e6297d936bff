import type { Line } from '../../machine/bytes.js';
import { Pending } from '../../machine/engines.js';
import type { Program } from '../../machine/program.js';
import type { LineWrite } from '../../machine/saved-lines.js';
import type { ActorId } from '../../machine/topology.js';
import type { ControllerHost, ControllerUnit } from '../../machine/unit.js';
import { Coordinator } from './coordinator.js';
import type { Layout } from './layout.js';
import { type Note, Step } from './notes.js';

/**
 * A tagged write-back never reaches memory by itself: its slice writes the line with its group. It waits here until then,
 * and so do all reads and flushes of that line.
 */
export class PtmController implements ControllerUnit {
  readonly coordinator: Coordinator | undefined;
  private readonly held = new Map<Line, Pending<void>>();
  /** How many write-backs of a line were let go while they still waited behind an earlier one. */
  private readonly letGoEarly = new Map<Line, number>();

  constructor(
    private readonly host: ControllerHost,
    layout: Layout,
  ) {
    this.coordinator = host.seat.index === 0 ? new Coordinator(host, layout) : undefined;
  }

  powerUp(): void {
    if (this.coordinator) this.host.start(this.coordinator.operate());
  }

  writing({ line, tag }: LineWrite): Program<'acknowledge'> | undefined {
    return tag === 0 ? undefined : this.hold(line);
  }

  private *hold(line: Line): Program<'acknowledge'> {
    const early = this.letGoEarly.get(line) ?? 0;
    if (early > 1) this.letGoEarly.set(line, early - 1);
    else if (early === 1) this.letGoEarly.delete(line);
    else {
      const release = new Pending<void>();
      this.held.set(line, release);
      yield* release;
    }
    return 'acknowledge';
  }

  private letGo(line: Line): void {
    this.held.get(line)?.complete();
    if (!this.held.delete(line)) this.letGoEarly.set(line, (this.letGoEarly.get(line) ?? 0) + 1);
  }

  receive(from: ActorId, note: Note): void {
    if (note.step === Step.LET_GO) for (const line of note.lines) this.letGo(line);
    else if (note.step === Step.DRAIN) this.host.start(this.drain(from));
    else this.coordinator?.receive(from, note);
  }

  private *drain(slice: ActorId): Program<void> {
    yield* this.host.drainQueue();
    this.host.send(slice, { step: Step.DONE });
  }
}
