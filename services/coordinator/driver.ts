import type { Checker } from '../../checker/checker.js';
import type { ViolationKind } from '../../checker/violation.js';
import type { Fabric, Snapshot } from '../../fabric/fabric.js';
import type { Phase } from '../../machine/actor.js';
import { type Event, EventKind } from '../../machine/event.js';
import type { Topology } from '../../machine/topology.js';
import { failureIn, judgeStandstill } from './phases.js';

export interface PhaseResult {
  readonly snapshot: Snapshot;
  readonly interrupted: boolean;
  /** Set if the hardware stopped because a transaction does not fit. */
  readonly outOfSpace: string | undefined;
}

/** Takes a machine through phases, and turns a program that throws, or a machine that hangs, into findings. */
export class Driver {
  constructor(
    private readonly fabric: Fabric,
    private readonly checker: Pick<Checker, 'findings' | 'report'>,
    private readonly topology: Topology,
    private readonly stepBudget: number,
  ) {}

  get allHeld(): boolean {
    return this.checker.findings.length === 0;
  }

  /** `onEvent` stays in place after its phase, for the events that a boot fetches from the journals. */
  listen(phase: Phase, failure: ViolationKind, onEvent: (event: Event) => void): void {
    const { fabric, checker } = this;
    fabric.onEvent = (event) => {
      if (event.kind === EventKind.FAILED) checker.report(failureIn(phase, failure, event));
      onEvent(event);
      if (!this.allHeld) fabric.interrupt();
    };
  }

  async run(phase: Phase, failure: ViolationKind, onEvent: (event: Event) => void): Promise<PhaseResult> {
    const { fabric, checker } = this;
    this.listen(phase, failure, onEvent);
    const end = await fabric.run(phase, this.stepBudget);
    const snapshot = await fabric.snapshot();
    const interrupted = end === 'interrupted';
    const waits = snapshot.actors.map((actor) => actor.waits);
    const { hang, outOfSpace } = interrupted ? {} : judgeStandstill(phase, end, waits, this.topology);
    if (hang) checker.report(hang);
    return { snapshot, interrupted, outOfSpace };
  }
}
