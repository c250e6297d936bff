import type { Checker } from '../../checker/checker.js';
import type { ViolationKind } from '../../checker/violation.js';
import type { Fabric, PhaseEnd, Snapshot } from '../../fabric/fabric.js';
import { Phase, type Wait } from '../../machine/actor.js';
import type { Domain } from '../../machine/description.js';
import { type Event, EventKind } from '../../machine/event.js';
import type { Topology } from '../../machine/topology.js';

const RESCUE_PHASES = [Phase.RESCUE_SLICES, Phase.RESCUE_L1S, Phase.RESCUE_STORES];
const BOOT_PHASES = [Phase.DRAIN_QUEUES, Phase.POWER_UP_UNITS, Phase.RECOVER];
const MAX_WAITS_SHOWN = 8;

export function bootPhases(domain: Domain): Phase[] {
  return domain === 'eadr' ? [...RESCUE_PHASES, ...BOOT_PHASES] : BOOT_PHASES;
}

export interface PhaseResult {
  readonly snapshot: Snapshot;
  readonly interrupted: boolean;
  /** Set if the hardware stopped because a transaction does not fit. */
  readonly outOfSpace: string | undefined;
}

function activityIn(phase: Phase): string {
  if (phase === Phase.WORK) return 'the workload';
  return phase === Phase.INSPECT ? 'reading the heap' : 'recovery';
}

/** Takes a machine through phases, and turns a program that throws, or a machine that hangs, into findings. */
export class Driver {
  constructor(
    private readonly fabric: Fabric,
    private readonly checker: Checker,
    private readonly topology: Topology,
    private readonly stepBudget: number,
  ) {}

  get allHeld(): boolean {
    return this.checker.findings.length === 0;
  }

  /** `onEvent` stays in place afterwards, for the events that a boot fetches from the journals. */
  async run(phase: Phase, failure: ViolationKind, onEvent: (event: Event) => void): Promise<PhaseResult> {
    const { fabric, checker } = this;
    fabric.onEvent = (event) => {
      if (event.kind === EventKind.FAILED) {
        checker.report({
          kind: failure,
          message: `${activityIn(phase)} failed on core-${event.thread}: ${event.text}`,
        });
      }
      onEvent(event);
      if (!this.allHeld) fabric.interrupt();
    };
    const end = await fabric.run(phase, this.stepBudget);
    const snapshot = await fabric.snapshot();
    const interrupted = end === 'interrupted';
    return {
      snapshot,
      interrupted,
      outOfSpace: interrupted ? undefined : this.judgeWaits(phase, end, snapshot),
    };
  }

  private judgeWaits(phase: Phase, end: PhaseEnd, { actors }: Snapshot): string | undefined {
    const waits = actors.flatMap(({ waits }, id) =>
      waits.map((wait) => ({ name: this.topology.nameOf(id), wait })),
    );
    const outOfSpace = waits.find(({ wait }) => wait.outOfSpace)?.wait.text;
    if (outOfSpace === undefined && (end === 'stuck' || waits.length > 0)) {
      const how = end === 'stuck' ? 'keeps the machine busy and gets no further' : 'hangs';
      this.checker.report({ kind: 'hang', message: `${activityIn(phase)} ${how}: ${listWaits(waits)}` });
    }
    return outOfSpace;
  }
}

function listWaits(waits: readonly { name: string; wait: Wait }[]): string {
  const shown = waits.slice(0, MAX_WAITS_SHOWN).map(({ name, wait }) => `${name} ${wait.text}`);
  if (waits.length > shown.length) shown.push(`and ${waits.length - shown.length} more`);
  return shown.join('; ') || 'a background thread or a unit never rests';
}
