import { Simulation } from '../../fabric/local/simulation.js';
import { Phase } from '../../machine/actor.js';
import { describeMachine } from '../../machine/description.js';
import { EventKind } from '../../machine/event.js';
import { layOutMachine } from '../../machine/machine.js';
import { kindName } from '../../machine/message.js';
import { PRESETS } from '../../machine/presets.js';
import { RandomSchedule } from '../../machine/random-schedule.js';
import { Regions } from '../../machine/regions.js';
import { sumCounts } from '../../machine/tally.js';
import { actorsWith } from '../../services/coordinator/assembly.js';
import { bootPhases } from '../../services/coordinator/phases.js';

export const TINY = PRESETS.find(({ id }) => id === 'tiny').settings;

export function assignments(settings) {
  return Object.entries(settings).map(([key, value]) => ({ key, value: String(value), origin: 'test' }));
}

/** A bare machine, with no design and no checker, on which a test runs programs of its own. A seed disturbs it. */
export class Rig {
  programs = [];
  failures = [];

  constructor(settings = {}, { units = {}, taps = {}, notes, image, seed, schedule: given } = {}) {
    this.parts = { settings, units, notes };
    this.machine = layOutMachine(describeMachine(assignments(settings)));
    this.pm = this.machine.addressMap.reserve(2 ** 23, { medium: 'nvm' });
    this.dram = this.machine.addressMap.reserve(2 ** 20, { medium: 'dram' });
    const software = (phase, { core, cpu }) =>
      phase === Phase.WORK && this.programs[core]
        ? { program: this.programs[core](cpu, this.pm), background: false }
        : undefined;
    const schedule = seed === undefined ? given : new RandomSchedule(seed, 'test');
    const blueprint = { machine: this.machine, createActor: actorsWith(units, software), notes, schedule };
    const onEvent = ({ kind, text }) => kind === EventKind.FAILED && this.failures.push(text);
    this.simulation = new Simulation(
      blueprint,
      image ?? this.machine.topology.seats.map(() => new Regions()),
      onEvent,
      taps,
    );
    for (const phase of bootPhases(this.machine.description.domain)) this.enter(phase);
  }

  enter(phase) {
    if (this.simulation.halted) return 'interrupted';
    this.simulation.begin(phase);
    return this.simulation.proceed(5_000_000);
  }

  /** One program for each core, from the first. Throws if one throws or the machine hangs. */
  run(...programs) {
    this.programs = programs;
    const end = this.enter(Phase.WORK);
    if (this.failures.length > 0) throw new Error(this.failures.pop());
    if (end !== 'interrupted' && (end === 'stuck' || this.waits.length > 0))
      throw new Error(`hang: ${this.waits.join('; ')}`);
    return this;
  }

  /** What a single program returns. */
  result(program) {
    let result;
    this.run(function* (cpu, pm) {
      result = yield* program(cpu, pm);
    });
    return result;
  }

  read(...addresses) {
    return this.result(function* (cpu) {
      const values = [];
      for (const address of addresses) values.push(yield* cpu.load(address));
      return values;
    });
  }

  /** A new machine from what a power loss at this moment would leave. This one can go on. */
  afterPowerLoss(taps = {}) {
    const { settings, units, notes } = this.parts;
    return new Rig(settings, {
      units,
      notes,
      taps,
      image: this.simulation.image.map((regions) => regions.fork()),
    });
  }

  get now() {
    return this.simulation.queue.now;
  }

  get waits() {
    return this.simulation.snapshot().actors.flatMap(({ waits }) => waits.map(({ text }) => text));
  }

  get counters() {
    return sumCounts(this.simulation.snapshot().actors.map(({ counters }) => counters));
  }
}

/** Taps that note each message as it is sent, such as `core-0 > cache-1 GET_SHARED`. */
export function transcript() {
  const lines = [];
  const onSend = ({ from, to, kind, data }, { topology }) => {
    lines.push(`${topology.nameOf(from)} > ${topology.nameOf(to)} ${kindName(kind)}${data ? ' +bytes' : ''}`);
  };
  return { lines, taps: { onSend } };
}
