import type { Finding, ViolationKind } from '../../../checker/violation.js';
import { Simulation, type Taps } from '../../../fabric/local/simulation.js';
import type { Phase } from '../../../machine/actor.js';
import { type Event, EventKind } from '../../../machine/event.js';
import type { Image } from '../../../machine/regions.js';
import { failureIn, judgeStandstill } from '../phases.js';
import { ImageHash } from './image-hash.js';
import { Touched } from './narrower.js';
import type { SubjectBlueprint } from './subject.js';

/** What a power loss leaves. */
export interface CrashState {
  readonly image: Image;
  readonly hash: ImageHash;
  /** Kept only where the reading of the heap is narrowed. */
  readonly touched: Touched | undefined;
}

export interface Stretch {
  readonly phases: readonly Phase[];
  /** What it is called when a program throws. */
  readonly failure: ViolationKind;
  readonly onEvent?: (event: Event) => void;
  /** Called after each turn that changed a region, or the set of transactions that must survive. */
  readonly onCrashPoint?: () => void;
}

export interface StretchEnd {
  readonly finding?: Finding;
  readonly outOfSpace: boolean;
}

const MAKES_DURABLE: readonly EventKind[] = [EventKind.COMMIT, EventKind.DURABLE, EventKind.SYNCED];

/** One boot of a machine in one process, from which crash states can be forked while it runs on. */
export class Boot {
  readonly simulation: Simulation;
  readonly hash: ImageHash;
  readonly touched: Touched | undefined;
  /** Turns so far. A crash point is named by this number. */
  turns = 0;
  private stretch: Stretch | undefined = undefined;
  private failure: Finding | undefined = undefined;

  constructor(
    readonly blueprint: SubjectBlueprint,
    state: CrashState,
    private readonly stepBudget: number,
    taps: Taps = {},
  ) {
    const image = state.image.map((regions) => regions.fork());
    this.hash = new ImageHash(state.hash);
    const touched = state.touched && new Touched(state.touched);
    this.touched = touched;
    const noteLine: Taps['onSend'] = (message, simulation) => {
      touched?.add(message.line);
      return taps.onSend?.(message, simulation);
    };
    this.simulation = new Simulation(blueprint, image, (event) => this.hear(event), {
      onSend: touched ? noteLine : taps.onSend,
      beforeTurn: taps.beforeTurn,
      afterTurn: () => this.afterTurn(),
    });
    this.hash.follow(image, blueprint.machine.topology, () => this.markCrashPoint());
  }

  /** The turn then ends at the next instruction, so no two changes by one core hide the state between them. */
  private markCrashPoint(): void {
    this.simulation.endsTurnsEarly = true;
  }

  private hear(event: Event): void {
    const { simulation, stretch } = this;
    if (event.kind === EventKind.FAILED && stretch) {
      this.failure ??= failureIn(simulation.phase as Phase, stretch.failure, event);
      simulation.halt();
    }
    if (MAKES_DURABLE.includes(event.kind)) this.markCrashPoint();
    stretch?.onEvent?.(event);
  }

  private afterTurn(): void {
    this.turns++;
    if (!this.simulation.endsTurnsEarly) return;
    this.simulation.endsTurnsEarly = false;
    this.stretch?.onCrashPoint?.();
  }

  /** No crash state will be taken from here on, so the hash need not keep up. */
  stopWatching(): void {
    for (const regions of this.simulation.image) regions.listener = undefined;
  }

  /** Whether no queue or store buffer holds a write. */
  get isDrained(): boolean {
    const { actors, topology } = this.simulation;
    return (
      topology.controllers.every((id) => actors[id].occupancy().queuedWrites === 0) &&
      topology.cores.every((id) => actors[id].occupancy().bufferedStores === 0)
    );
  }

  /** Valid until this machine takes its next turn. A boot makes its own copy. */
  get state(): CrashState {
    return { image: this.simulation.image, hash: this.hash, touched: this.touched };
  }

  run(stretch: Stretch): StretchEnd {
    const { simulation } = this;
    this.stretch = stretch;
    let end: ReturnType<Simulation['proceed']>;
    for (const phase of stretch.phases) {
      simulation.begin(phase);
      this.afterTurn();
      end = simulation.proceed(this.stepBudget);
      if (end !== 'quiet') break;
    }
    if (this.failure) return { finding: this.failure, outOfSpace: false };
    const { hang, outOfSpace } = judgeStandstill(
      simulation.phase as Phase,
      end ?? 'quiet',
      simulation.actors.map((actor) => actor.waits()),
      simulation.topology,
    );
    return { finding: hang, outOfSpace: outOfSpace !== undefined };
  }
}
