import type { Phase } from '../../machine/actor.js';
import type { Event } from '../../machine/event.js';
import type { Fabric, PhaseEnd, Snapshot } from '../fabric.js';

export interface Call {
  readonly method: 'boot' | 'run' | 'snapshot' | 'cutPower';
  readonly eventSources: number[];
  end?: PhaseEnd;
  faultsFiredAt?: number[];
  killed?: number;
}

/** The `Transcript` of proto/recording.proto: all that chance decided in a run on a cluster. */
export interface Transcript {
  readonly boots: { actors: { turns: Uint8Array[] }[] }[];
  readonly calls: Call[];
}

/** A cluster that writes a transcript. Its actors' turns must be handed to `noteTurn`. */
export class Transcriber implements Fabric {
  readonly kind = 'cluster';
  onEvent: (event: Event) => void = () => {};
  onTick: () => void = () => {};
  private eventSources: number[] = [];
  /** Whether actors may have taken turns that have not reached us. */
  private isMoving = false;
  private hasFailed = false;

  constructor(
    private readonly cluster: Fabric,
    private readonly transcript: Transcript,
    private readonly actors: number,
  ) {
    cluster.onTick = () => this.onTick();
    cluster.onEvent = (event) => {
      // Only cores have events, and a core's number is its id.
      this.eventSources.push(event.thread);
      this.onEvent(event);
    };
  }

  noteTurn(actor: number, turn: Uint8Array): void {
    this.transcript.boots.at(-1)?.actors[actor].turns.push(turn);
  }

  private async note<T>(
    method: Call['method'],
    work: Promise<T>,
    more: (result: T) => Partial<Call>,
  ): Promise<T> {
    this.hasFailed = true;
    const result = await work;
    this.hasFailed = false;
    this.transcript.calls.push({ method, eventSources: this.eventSources, ...more(result) });
    this.eventSources = [];
    return result;
  }

  async boot(): Promise<void> {
    await this.note('boot', this.cluster.boot(), () => ({}));
    this.transcript.boots.push({ actors: Array.from({ length: this.actors }, () => ({ turns: [] })) });
    this.isMoving = false;
  }

  async run(phase: Phase, stepBudget: number): Promise<PhaseEnd> {
    const end = await this.note('run', this.cluster.run(phase, stepBudget), (how) => ({ end: how }));
    this.isMoving = end !== 'quiet';
    return end;
  }

  interrupt(): void {
    this.cluster.interrupt();
  }

  snapshot(): Promise<Snapshot> {
    return this.note('snapshot', this.cluster.snapshot(), ({ faultsFiredAt = [] }) => ({
      faultsFiredAt: [...faultsFiredAt],
    }));
  }

  cutPower(): Promise<number> {
    return this.note('cutPower', this.cluster.cutPower(), (killed) => ({ killed }));
  }

  /** A turn that has reached us may rest on one that has not. A boot fetches them all. */
  async close(): Promise<void> {
    try {
      if (this.isMoving && !this.hasFailed) await this.cluster.boot();
    } finally {
      await this.cluster.close();
    }
  }
}
