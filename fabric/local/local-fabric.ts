import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { ActorFactory, Phase } from '../../machine/actor.js';
import { assert } from '../../machine/errors.js';
import type { Event } from '../../machine/event.js';
import type { Image } from '../../machine/regions.js';
import type { Blueprint, BlueprintSource, Fabric, PhaseEnd, Snapshot } from '../fabric.js';
import { Faults } from '../faults.js';
import { Gate } from '../gate.js';
import { Simulation, type Taps } from './simulation.js';

/** A long phase pauses this often, so that progress is shown and signals are heard. */
const STEPS_BETWEEN_TICKS = 200_000;

/** All actors in this process. The same arguments give the same run, bit for bit. */
export class LocalFabric implements Fabric {
  readonly kind = 'local';
  onEvent: (event: Event) => void = () => {};
  onTick: () => void = () => {};
  private simulation: Simulation | undefined;
  private faults: Faults | undefined;
  private boots = 0;

  constructor(
    private readonly blueprintFor: BlueprintSource,
    private image: Image,
    private readonly taps: Taps = {},
  ) {}

  private get running(): Simulation {
    assert(this.simulation, 'the machine is switched off');
    return this.simulation;
  }

  async boot(): Promise<void> {
    const blueprint = this.blueprintFor(++this.boots);
    this.faults = blueprint.faults?.length ? new Faults(blueprint.faults) : undefined;
    this.simulation = this.faults
      ? this.simulateWith(this.faults, blueprint)
      : new Simulation(blueprint, this.image, (event) => this.onEvent(event), this.taps);
  }

  private simulateWith(faults: Faults, blueprint: Blueprint): Simulation {
    const createActor: ActorFactory = (context) =>
      new Gate(blueprint.createActor(context), context, faults, true);
    const checkPower = (): void => {
      if (this.running.queue.now >= faults.powerLossAt) this.running.halt();
    };
    const onEvent = (event: Event): void => {
      this.onEvent(event);
      faults.noticeEvent(event);
      checkPower();
    };
    const beforeTurn: Taps['beforeTurn'] = (message, simulation) => {
      this.taps.beforeTurn?.(message, simulation);
      checkPower();
    };
    return new Simulation({ ...blueprint, createActor }, this.image, onEvent, { ...this.taps, beforeTurn });
  }

  async run(phase: Phase, stepBudget: number): Promise<PhaseEnd> {
    this.running.begin(phase);
    for (;;) {
      const end = this.running.proceed(stepBudget, STEPS_BETWEEN_TICKS);
      if (end !== undefined) return Number.isFinite(this.faults?.powerLossAt) ? 'interrupted' : end;
      this.onTick();
      await yieldToEventLoop();
    }
  }

  interrupt(): void {
    this.simulation?.halt();
  }

  async snapshot(): Promise<Snapshot> {
    return { ...this.running.snapshot(), faultsFiredAt: this.faults?.firedAt };
  }

  /** The next boot gets forks, so that not even a region object is shared with the old actors. */
  async cutPower(): Promise<number> {
    this.simulation = undefined;
    this.image = this.image.map((regions) => regions.fork());
    return 0;
  }

  async close(): Promise<void> {
    this.simulation = undefined;
  }
}
