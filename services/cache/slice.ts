import { type Actor, type ActorContext, Phase, type Status } from '../../machine/actor.js';
import { Kind, type Message } from '../../machine/message.js';
import { Tally } from '../../machine/tally.js';
import { type CacheUnit, type Units, unitHost } from '../../machine/unit.js';
import { Directory } from './directory.js';
import { MemorySide } from './memory-side.js';

/** One slice of the shared cache. */
export class Slice implements Actor {
  readonly directory: Directory;
  private readonly memory: MemorySide;
  private readonly unit: CacheUnit | undefined;
  private readonly tally = new Tally();

  constructor(context: ActorContext, units: Units) {
    this.memory = new MemorySide(context);
    this.unit = units.slice?.(unitHost(context, this.tally, context.machine.description['llc.latency']));
    this.directory = new Directory(context, this.memory, this.unit);
  }

  begin(phase: Phase): void {
    if (phase === Phase.RESCUE_SLICES) this.memory.rescue();
    if (phase === Phase.POWER_UP_UNITS) this.unit?.powerUp?.();
  }

  receive(message: Message): void {
    switch (message.kind) {
      case Kind.RECEIPT:
        this.memory.receipt(message.id);
        break;
      case Kind.RESCUE:
        if (this.memory.confirm(message)) this.memory.write(message, message.data, null);
        break;
      case Kind.UNIT:
        this.unit?.receive?.(message.from, message.note as object);
        break;
      default:
        if (message.id !== 0) this.memory.confirm(message);
        this.directory.receive(message);
    }
    this.directory.replacement.proceed();
  }

  status(): Status {
    return {
      counters: { ...this.directory.counters, ...this.tally.counts },
      occupancy: { dirtyLlcLines: this.directory.countDirtyNvmLines() },
      waits: [...this.directory.waits(), ...(this.unit?.waits?.() ?? [])],
    };
  }
}
