import {
  type Actor,
  type ActorContext,
  type Copy,
  type Counts,
  Phase,
  type Port,
  type Wait,
} from '../../machine/actor.js';
import { Alarm } from '../../machine/alarm.js';
import { combine, type MaskedBytes, overlay } from '../../machine/byte-mask.js';
import { copyOf, type Line } from '../../machine/bytes.js';
import { MachineFault } from '../../machine/errors.js';
import { describeLine, Kind, kindName, Message, NOBODY } from '../../machine/message.js';
import { WRITE_QUEUE_REGION } from '../../machine/regions.js';
import { type LineWrite, SavedLines } from '../../machine/saved-lines.js';
import { Choice } from '../../machine/schedule.js';
import { Tally } from '../../machine/tally.js';
import type { ActorId } from '../../machine/topology.js';
import {
  type ControllerHost,
  type ControllerUnit,
  type UnitHost,
  type Units,
  unitHost,
} from '../../machine/unit.js';
import { BankChannel } from './bank-channel.js';
import { Dram } from './dram.js';
import { EngineAccess, Engines } from './engines.js';
import { type Entry, WriteQueue, willDrain } from './write-queue.js';

/** A slice's read that went to a bank, with the queued bytes that must be laid over the answer. */
class Fill {
  constructor(
    readonly slice: ActorId,
    readonly newer: MaskedBytes | null,
  ) {}
}

/** A memory controller: a write queue in front of the NVM banks, and DRAM beside them. */
export class Controller implements Actor {
  private readonly port: Port;
  private readonly delayCycles: number;
  private readonly queue: WriteQueue;
  private readonly dram: Dram;
  private readonly alarm: Alarm;
  private readonly banks: BankChannel<Fill | Entry | EngineAccess>;
  private readonly engines: Engines;
  private readonly unit: ControllerUnit | undefined;
  /** Writes that found the queue full. They are not persistent, and their unanswered senders soon stop. */
  private readonly heldBack: Message[] = [];
  private pcommits: { core: ActorId; upTo: number }[] = [];
  readonly tally = new Tally();
  private readonly queueCounters = { forwardedReads: 0, coalescedWrites: 0, heldBackWrites: 0 };

  constructor(
    private readonly context: ActorContext,
    units: Units,
  ) {
    const { description } = context.machine;
    this.port = context.port;
    this.delayCycles = description['memctl.latency'];
    const backup =
      description.domain === 'media' ? undefined : new SavedLines(this.port.region(WRITE_QUEUE_REGION));
    this.queue = new WriteQueue(description['memctl.queue'], backup);
    this.dram = new Dram(description);
    this.alarm = new Alarm(this.port);
    this.banks = new BankChannel(context);
    this.engines = new Engines(this.banks);
    this.unit = units.controller?.(this.host());
    this.queue.restore((write) => this.holds(write));
    this.tally.count('queuedWritesFound', this.queue.entries.length);
  }

  private host(): ControllerHost {
    const { queue, engines } = this;
    const own: Omit<ControllerHost, keyof UnitHost> = {
      queue: queue.entries,
      isJammed: () => this.heldBack.length > 0 && queue.isFull && !queue.entries.some(willDrain),
      release: (entry) => {
        (entry as Entry).held = false;
      },
      discard: (entry) => queue.remove(entry as Entry),
      start: (engine) => engines.start(engine),
      until: (condition) => engines.until(condition),
      readMedia: (line) => engines.readMedia(line),
      writeMedia: (first, bytes) => engines.writeMedia(first, bytes),
    };
    return Object.assign(unitHost(this.context, this.tally, this.delayCycles), own);
  }

  begin(phase: Phase): void {
    if (phase === Phase.POWER_UP_UNITS) this.unit?.powerUp?.();
    if (phase === Phase.POWER_UP_UNITS || phase === Phase.DRAIN_QUEUES) this.proceed();
  }

  receive(message: Message): void {
    switch (message.kind) {
      case Kind.READ:
        return this.read(message);
      case Kind.TIMER:
        // With bytes it is a read of DRAM, and without them the alarm.
        if (message.data)
          return this.send(message.requester, new Message(Kind.READ_DATA, message.line, message.data));
        break;
      case Kind.WRITE:
        this.write(message);
        break;
      case Kind.PCOMMIT:
        this.pcommits.push({ core: message.from, upTo: this.queue.accepted });
        break;
      case Kind.BANK_DATA:
      case Kind.BANK_WRITTEN:
        this.bankAnswered(message);
        break;
      case Kind.UNIT:
        this.unit?.receive?.(message.from, message.note as object);
        break;
      default:
        throw new MachineFault(`${this.context.seat.name} cannot handle ${kindName(message.kind)}`);
    }
    this.proceed();
  }

  private send(to: ActorId, message: Message): void {
    this.port.send(to, message, this.delayCycles);
  }

  private isPersistent(line: Line): boolean {
    return this.context.machine.addressMap.isPersistent(line);
  }

  private holds(write: LineWrite): boolean {
    return this.unit?.holds?.(write) ?? false;
  }

  private read({ line, from }: Message): void {
    if (!this.isPersistent(line)) {
      const timer = new Message(Kind.TIMER, line, this.dram.read(line));
      timer.requester = from;
      this.port.wake(this.dram.occupy(line, this.port.now), timer);
      return;
    }
    let newer = this.queue.bytesOf(line);
    for (const write of this.heldBack) {
      if (write.line === line && write.data) newer = combine(newer, write.data, write.mask);
    }
    if (newer?.mask === null) {
      this.queueCounters.forwardedReads++;
      this.send(from, new Message(Kind.READ_DATA, line, copyOf(newer.data)));
    } else this.banks.read(line, new Fill(from, newer));
  }

  private write(message: Message): void {
    const { line, data, mask } = message;
    if (!this.isPersistent(line)) {
      if (data) {
        this.dram.write(line, data, mask);
        this.dram.occupy(line, this.port.now);
      }
      this.acknowledge(message);
      return;
    }
    // A flush of a clean line needs no room, but vouches for the line's earlier writes.
    const mustWait = data ? this.heldBack.length > 0 : this.heldBack.some((write) => write.line === line);
    if (mustWait || !this.accept(message)) {
      this.queueCounters.heldBackWrites++;
      this.heldBack.push(message);
    }
  }

  private accept(message: Message): boolean {
    const { line, data, mask, tag } = message;
    if (data) {
      const write = { line, data, mask, tag };
      if (this.queue.coalesce(write)) this.queueCounters.coalescedWrites++;
      else if (this.queue.isFull) return false;
      else this.queue.add(write, message.cause, this.holds(write));
    }
    this.acknowledge(message);
    return true;
  }

  private acknowledge({ line, data, id, tag, from, requester }: Message): void {
    if (data) {
      const receipt = new Message(Kind.RECEIPT, line);
      receipt.id = id;
      this.send(from, receipt);
    }
    if (requester !== NOBODY) {
      const flushed = new Message(Kind.FLUSHED, line);
      flushed.tag = tag;
      this.send(requester, flushed);
    }
  }

  private bankAnswered(reply: Message): void {
    const purpose = this.banks.complete(reply);
    if (purpose instanceof EngineAccess) purpose.complete(reply.data);
    else if (purpose instanceof Fill) {
      const { slice, newer } = purpose;
      const data = reply.data as Uint8Array;
      this.send(
        slice,
        new Message(Kind.READ_DATA, reply.line, newer ? overlay(data, newer.data, newer.mask) : data),
      );
    } else this.queue.remove(purpose);
  }

  /** Does whatever the last message has made possible. */
  private proceed(): void {
    this.admitHeldBack();
    this.engines.resume();
    this.drain();
    if (this.pcommits.length > 0) this.answerPcommits();
  }

  private admitHeldBack(): void {
    while (this.heldBack.length > 0 && this.accept(this.heldBack[0])) this.heldBack.shift();
  }

  private drain(): void {
    for (const entry of this.queue.entries) {
      if (entry.issued || entry.held || entry.behind !== null || !this.banks.hasRoomFor(entry.line)) continue;
      entry.due ??= this.port.now + (this.context.chooser?.choose(Choice.queueDelay) ?? 0);
      if (!this.alarm.hasPassed(entry.due)) continue;
      entry.issued = true;
      this.banks.write(entry.line, entry.data, entry.mask, entry.cause, entry);
    }
  }

  private answerPcommits(): void {
    const oldest = this.queue.entries.find(willDrain)?.number ?? Number.POSITIVE_INFINITY;
    while (this.pcommits.length > 0 && this.pcommits[0].upTo < oldest) {
      this.send(this.pcommits[0].core, new Message(Kind.PCOMMITTED));
      this.pcommits.shift();
    }
  }

  copiesOf(line: Line): Copy[] {
    const survives = this.context.machine.description.domain !== 'media';
    const queued = this.queue.entries.filter((entry) => entry.line === line);
    const waiting = this.heldBack.filter((write) => write.line === line && write.data);
    return [
      ...waiting.map(({ data, mask }) => ({
        place: 'outside the full write queue',
        data: data as Uint8Array,
        mask,
        survives: false,
      })),
      ...queued.toReversed().map(({ data, mask, held }) => ({
        place: held ? 'write queue, held' : 'write queue',
        data,
        mask,
        survives,
      })),
    ];
  }

  counters(): Counts {
    return { ...this.queueCounters, ...this.dram.counters, ...this.tally.counts };
  }

  occupancy(): Counts {
    const { entries } = this.queue;
    return { queuedWrites: entries.length, heldWrites: entries.filter(({ held }) => held).length };
  }

  waits(): Wait[] {
    const waits: Wait[] = this.heldBack.slice(0, 1).map(({ line }) => ({
      text: `waits for room in its write queue for ${describeLine(line)}`,
    }));
    return waits.concat(this.unit?.waits?.() ?? []);
  }
}
