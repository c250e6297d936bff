/** A litmus test as the software of a machine. Each WORK phase is one run, and each INSPECT ends it. */
import { initialize, readLocations, runThread } from '../../../checker/litmus/programs.js';
import type { LitmusTest } from '../../../checker/litmus/test.js';
import type { Blueprint } from '../../../fabric/fabric.js';
import { Phase } from '../../../machine/actor.js';
import { type Address, LINE_BYTES } from '../../../machine/bytes.js';
import { describeMachine } from '../../../machine/description.js';
import { Event, EventKind } from '../../../machine/event.js';
import type { Assignment } from '../../../machine/fields.js';
import { layOutMachine } from '../../../machine/machine.js';
import type { Program } from '../../../machine/program.js';
import { orderingTemper, RandomSchedule } from '../../../machine/random-schedule.js';
import type { HardwareThread } from '../../../machine/thread.js';
import { actorsWith } from '../assembly.js';

function report({ port, core }: HardwareThread, values: readonly number[]): void {
  for (const value of values) {
    const event = new Event(EventKind.READ_WORD, core, port.now);
    event.value = value;
    port.record(event);
  }
}

function* runColumn(test: LitmusTest, thread: HardwareThread, base: Address): Program<void> {
  report(thread, yield* runThread(test, thread.core, thread.cpu, base));
}

function* readAndReset(test: LitmusTest, thread: HardwareThread, base: Address): Program<void> {
  report(thread, yield* readLocations(test, thread.cpu, base));
  yield* initialize(test, thread.cpu, base);
}

export function litmusBlueprint(test: LitmusTest, settings: readonly Assignment[], seed: number): Blueprint {
  const machine = layOutMachine(describeMachine(settings));
  const base = machine.addressMap.reserve(test.locations.length * LINE_BYTES, { medium: 'nvm' });
  const programFor = (phase: Phase, thread: HardwareThread): Program<void> | undefined => {
    if (phase === Phase.WORK && thread.core < test.threads.length) return runColumn(test, thread, base);
    return phase === Phase.INSPECT && thread.core === 0 ? readAndReset(test, thread, base) : undefined;
  };
  const createActor = actorsWith({}, (phase, thread) => {
    const program = programFor(phase, thread);
    return program && { program, background: false };
  });
  return {
    machine,
    createActor,
    notes: undefined,
    schedule: new RandomSchedule(seed, 'litmus', orderingTemper),
  };
}
