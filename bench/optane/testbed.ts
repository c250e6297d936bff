import { Simulation } from '../../fabric/local/simulation.js';
import { type Counts, Phase } from '../../machine/actor.js';
import type { Placement } from '../../machine/address-map.js';
import type { Address } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import { type Description, describeMachine } from '../../machine/description.js';
import { assert } from '../../machine/errors.js';
import { type Event, EventKind } from '../../machine/event.js';
import { layOutMachine } from '../../machine/machine.js';
import { PRESETS } from '../../machine/presets.js';
import type { Program } from '../../machine/program.js';
import { Regions } from '../../machine/regions.js';
import { countsSince, sumCounts } from '../../machine/tally.js';
import type { Software } from '../../machine/thread.js';
import { actorsWith, findById } from '../../services/coordinator/assembly.js';
import { bootPhases } from '../../services/coordinator/phases.js';

export type Settings = Readonly<Record<string, string>>;
export type Medium = Placement['medium'];

/** So much larger than the caches and buffers that a random access never finds its line there. */
export const MEMORY_BYTES = 2 ** 30;

export interface Thread {
  readonly cpu: Cpu;
  readonly index: number;
  /** The start of `MEMORY_BYTES` that all threads share. */
  readonly memory: Address;
  readonly description: Description;
}

export type Microbenchmark = (thread: Thread) => Program<void>;

export interface Interval {
  readonly nanoseconds: number;
  readonly counters: Counts;
}

function describeOptane(threads: number, changes: Settings): Description {
  const { settings: preset } = findById(PRESETS, 'optane', 'machine', 'bench');
  const cores = String(Number(preset.sockets) * Math.max(2, threads));
  const settings = { ...preset, cores, 'numa.threads': 'fill', ...changes };
  return describeMachine(Object.entries(settings).map(([key, value]) => ({ key, value, origin: 'bench' })));
}

/** The preset `optane` with no design and no checker. Its threads and their memory are all on the first socket. */
export class Testbed {
  private readonly description: Description;
  private readonly simulation: Simulation;

  constructor(benchmark: Microbenchmark, medium: Medium, threads: number, changes: Settings) {
    const description = describeOptane(threads, changes);
    const machine = layOutMachine(description);
    const memory = machine.addressMap.reserve(MEMORY_BYTES, { medium, socket: 0 });
    const software: Software = (phase, { core, cpu }) =>
      phase === Phase.WORK && core < threads
        ? { program: benchmark({ cpu, index: core, memory, description }), background: false }
        : undefined;
    this.description = description;
    this.simulation = new Simulation(
      { machine, createActor: actorsWith({}, software), notes: undefined },
      machine.topology.seats.map(() => new Regions()),
      ({ kind, text }: Event) => assert(kind !== EventKind.FAILED, `a microbenchmark failed: ${text}`),
    );
    for (const phase of bootPhases(description.domain)) {
      this.simulation.begin(phase);
      this.finish();
    }
    this.simulation.begin(Phase.WORK);
  }

  finish(): void {
    this.simulation.proceed(Number.POSITIVE_INFINITY);
  }

  /** Lets programs that never end go on for so many steps of the simulation. */
  observe(steps: number): Interval {
    const before = this.sinceBoot();
    assert(
      this.simulation.proceed(Number.POSITIVE_INFINITY, steps) === undefined,
      'a microbenchmark stopped',
    );
    const after = this.sinceBoot();
    return {
      nanoseconds: after.nanoseconds - before.nanoseconds,
      counters: countsSince(before.counters, after.counters),
    };
  }

  private sinceBoot(): Interval {
    const { now, actors } = this.simulation.snapshot();
    return {
      nanoseconds: now / this.description.clock,
      counters: sumCounts(actors.map(({ counters }) => counters)),
    };
  }
}
