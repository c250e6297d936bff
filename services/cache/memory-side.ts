import type { ActorContext } from '../../machine/actor.js';
import { type Line, WORD_BYTES } from '../../machine/bytes.js';
import { CacheBackup } from '../../machine/cache-backup.js';
import { takeLine } from '../../machine/line-pool.js';
import { Cause, Kind, Message } from '../../machine/message.js';

function causeOf(request: Kind): Cause {
  if (request === Kind.CLEAN || request === Kind.PURGE || request === Kind.TRANSPARENT_FLUSH)
    return Cause.FLUSH;
  if (request === Kind.STREAM) return Cause.NON_TEMPORAL;
  return request === Kind.WRITE_THROUGH ? Cause.TAGGED : Cause.EVICTION;
}

/** A slice's traffic to the controllers, and under eADR its part in keeping dirty bytes safe on the way. */
export class MemorySide {
  /** Returns whether the slice's unit will find a line's bytes. */
  findElsewhere: ((line: Line) => boolean) | undefined = undefined;
  private readonly backup: CacheBackup | undefined;
  private readonly delayCycles: number;
  private readonly limit: number;
  private unacknowledged = 0;
  /** Writes to NVM, by controller. Each accepts them in order. */
  private readonly sent: number[];
  private readonly accepted: number[];

  constructor(private readonly context: ActorContext) {
    this.backup = CacheBackup.for(context.machine, context.port);
    this.delayCycles = context.machine.description['llc.latency'];
    this.sent = context.machine.topology.seats.map(() => 0);
    this.accepted = [...this.sent];
    this.limit = context.machine.description['llc.writeBacks'];
  }

  /** A full write queue reaches the cores through this: no room for a write-back, no eviction, no fill. */
  get isBackedUp(): boolean {
    return this.unacknowledged >= this.limit;
  }

  /** Finds the bytes for a request that has missed. They come as READ_DATA, in a later turn or from an engine. */
  read({ kind, line, tag }: Message): void {
    if (kind === Kind.GET_BLANK) {
      this.context.port.wake(0, new Message(Kind.READ_DATA, line, takeLine().fill(0)));
    } else if (!this.findElsewhere?.(line)) {
      const read = new Message(Kind.READ, line);
      read.tag = tag;
      this.toController(read);
    }
  }

  /** Writes for a request. With no bytes, this only has the controller confirm a flush to its sender. */
  write(request: Message, data: Uint8Array | null, mask: Uint8Array | null): void {
    const message = new Message(Kind.WRITE, request.line, data);
    message.mask = mask;
    message.tag = request.tag;
    message.cause = causeOf(request.kind);
    if (message.cause !== Cause.EVICTION) message.requester = request.from;
    if (data) this.backup?.keepUntilReceipt(message, data);
    this.toController(message);
  }

  private toController(message: Message): void {
    const { addressMap } = this.context.machine;
    const controller = addressMap.controllerOf(message.line);
    if (message.data) this.unacknowledged++;
    if (message.data && addressMap.isPersistent(message.line)) this.sent[controller]++;
    this.context.port.send(controller, message, this.delayCycles);
  }

  receipt({ id, line, from }: Message): void {
    this.unacknowledged--;
    if (this.context.machine.addressMap.isPersistent(line)) this.accepted[from]++;
    this.backup?.receipt(id);
  }

  /** Returns a test of whether all that has been written to NVM until now is in a write queue. */
  watchWritesSoFar(): () => boolean {
    const sent = [...this.sent];
    return () => sent.every((count, controller) => this.accepted[controller] >= count);
  }

  saveDirty(line: Line, data: Uint8Array): void {
    this.backup?.saveDirty(line, data);
  }

  /**
   * Confirms bytes that an L1 keeps under eADR, and returns whether they are news. After a power loss the L1
   * sends again what it had no receipt for, and an old copy must not replace what was written since.
   */
  confirm({ from, id, line }: Message): boolean {
    const { port } = this.context;
    const lastIds = port.region('last-received');
    const isNew = id > lastIds.readWord(from * WORD_BYTES);
    if (isNew) lastIds.writeWord(from * WORD_BYTES, id);
    const receipt = new Message(Kind.RECEIPT, line);
    receipt.id = id;
    port.send(from, receipt, this.delayCycles);
    return isNew;
  }

  /** At power-up. Only this slice writes its lines, so repeating a write that did arrive does no harm. */
  rescue(): void {
    this.backup?.rescue(({ line, data, mask, tag }, id) => {
      this.toController(Object.assign(new Message(Kind.WRITE, line, data), { mask, tag, id }));
    });
  }
}
