import type { ActorContext } from '../../machine/actor.js';
import type { Line } from '../../machine/bytes.js';
import { assert } from '../../machine/errors.js';
import { IntMap } from '../../machine/int-map.js';
import { takeLine } from '../../machine/line-pool.js';
import { type Cause, Kind, Message } from '../../machine/message.js';

/** A controller's requests to the banks. Each carries a value of the caller's, which comes back with the reply. */
export class BankChannel<T> {
  private readonly outstanding = new IntMap<T>();
  /** Unanswered writes, by bank. */
  private readonly writes: number[];
  private readonly window: number;
  private readonly delayCycles: number;
  private lastId = 0;

  constructor(private readonly context: ActorContext) {
    const { description, topology } = context.machine;
    this.writes = topology.seats.map(() => 0);
    this.window = description['nvm.partitions'];
    this.delayCycles = description['memctl.latency'];
  }

  /** More writes than a bank can work on would only stand in the way of reads. */
  hasRoomFor(line: Line): boolean {
    return this.writes[this.context.machine.addressMap.bankOf(line)] < this.window;
  }

  read(line: Line, purpose: T): void {
    this.request(new Message(Kind.BANK_READ, line), purpose);
  }

  write(line: Line, data: Uint8Array, mask: Uint8Array | null, cause: Cause, purpose: T): void {
    const message = new Message(Kind.BANK_WRITE, line, takeLine());
    message.data?.set(data);
    message.mask = mask?.slice() ?? null;
    message.cause = cause;
    this.request(message, purpose);
  }

  private request(message: Message, purpose: T): void {
    const bank = this.context.machine.addressMap.bankOf(message.line);
    if (message.kind === Kind.BANK_WRITE) this.writes[bank]++;
    message.id = ++this.lastId;
    this.outstanding.set(message.id, purpose);
    this.context.port.send(bank, message, this.delayCycles);
  }

  complete(reply: Message): T {
    const purpose = this.outstanding.get(reply.id);
    assert(purpose !== undefined, 'a bank answered a request that was never made');
    this.outstanding.delete(reply.id);
    if (reply.kind === Kind.BANK_WRITTEN) this.writes[reply.from]--;
    return purpose;
  }
}
