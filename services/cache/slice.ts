import {
  type Actor,
  type ActorContext,
  type Copy,
  type Counts,
  Phase,
  type Wait,
} from '../../machine/actor.js';
import type { Line } from '../../machine/bytes.js';
import { Kind, Message } from '../../machine/message.js';
import { Choice } from '../../machine/schedule.js';
import { Tally } from '../../machine/tally.js';
import { type CacheUnit, type Units, unitHost } from '../../machine/unit.js';
import { Directory } from './directory.js';
import { MemorySide } from './memory-side.js';
import { Sweep } from './sweep.js';

/** One slice of the shared cache. */
export class Slice implements Actor {
  readonly directory: Directory;
  private readonly memory: MemorySide;
  private readonly sweep: Sweep;
  private readonly unit: CacheUnit | undefined;
  readonly tally = new Tally();

  constructor(
    private readonly context: ActorContext,
    units: Units,
  ) {
    this.memory = new MemorySide(context);
    this.unit = units.slice?.(unitHost(context, this.tally, context.machine.description['llc.latency']));
    this.directory = new Directory(context, this.memory, this.unit);
    this.sweep = new Sweep(context, this.directory, this.memory);
  }

  begin(phase: Phase): void {
    if (phase === Phase.RESCUE_SLICES) this.memory.rescue();
    if (phase === Phase.POWER_UP_UNITS) this.unit?.powerUp?.();
  }

  receive(message: Message): void {
    switch (message.kind) {
      case Kind.RECEIPT:
        this.memory.receipt(message);
        break;
      case Kind.WBINVD:
        this.sweep.start(message.from);
        break;
      case Kind.TIMER:
        this.directory.evictIfPresent(message.line);
        break;
      case Kind.RESCUE:
        if (this.memory.confirm(message)) this.memory.write(message, message.data, null);
        break;
      case Kind.UNIT:
        this.unit?.receive?.(message.from, message.note as object);
        break;
      default:
        if (message.id !== 0) this.memory.confirm(message);
        this.receiveCoherence(message);
    }
    this.sweep.proceed();
    this.directory.replacement.proceed();
  }

  private receiveCoherence(message: Message): void {
    const { kind, line, data } = message;
    this.directory.receive(message);
    const evictIn =
      data && kind !== Kind.READ_DATA ? (this.context.chooser?.choose(Choice.llcEviction) ?? 0) : 0;
    if (evictIn === 1) this.directory.evictIfPresent(line);
    else if (evictIn > 1) this.context.port.wake(evictIn - 1, new Message(Kind.TIMER, line));
  }

  copiesOf(line: Line): Copy[] {
    const data = this.directory.dirtyBytesOf(line);
    const survives = this.context.machine.description.domain === 'eadr';
    return data ? [{ place: 'dirty', data, mask: null, survives }] : [];
  }

  counters(): Counts {
    return { ...this.directory.counters, ...this.tally.counts };
  }

  occupancy(): Counts {
    return { dirtyLlcLines: this.directory.countDirtyNvmLines() };
  }

  waits(): Wait[] {
    return this.directory.waits().concat(this.unit?.waits?.() ?? []);
  }
}
