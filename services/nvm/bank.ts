import type { Actor, ActorContext, Copy, Counts, Port, Wait } from '../../machine/actor.js';
import type { AddressMap } from '../../machine/address-map.js';
import { overlay } from '../../machine/byte-mask.js';
import { LINE_BYTES, type Line } from '../../machine/bytes.js';
import { IntMap } from '../../machine/int-map.js';
import { recycleLine, takeLine } from '../../machine/line-pool.js';
import { Kind, Message } from '../../machine/message.js';
import { PlaceHash } from '../../machine/place-hash.js';
import { MEDIA_REGION, type Region } from '../../machine/regions.js';
import type { ActorId } from '../../machine/topology.js';
import { Device } from './device.js';
import { Traffic } from './traffic.js';

const ORDERED_LINES_PER_PARTITION = 256;

/**
 * An NVM bank. Requests for one line end in their order of arrival.
 *
 * Fault model: a line is written whole, in the turn that acknowledges it. A power loss before then leaves the old
 * bytes, and the media never decay. The write buffer is persistent in every domain, so its bytes are kept in the
 * media's region, and only its tags and timing are modelled beside them. A boot finds both buffers empty, and
 * emptying them costs no time, wear or energy.
 */
export class Bank implements Actor {
  private readonly port: Port;
  private readonly id: ActorId;
  private readonly name: string;
  private readonly addressMap: AddressMap;
  private readonly region: Region;
  private readonly device: Device;
  private readonly traffic: Traffic;
  private readonly accessCycles: number;
  /** When each line's last request ends. Now and then two distant lines share a place, and so their order. */
  private readonly lastEnds = new IntMap<number>();
  private readonly places: PlaceHash;

  constructor({ machine, port, seat }: ActorContext) {
    this.port = port;
    this.id = seat.id;
    this.name = seat.name;
    this.addressMap = machine.addressMap;
    this.region = port.region(MEDIA_REGION);
    this.device = new Device(machine.description);
    this.traffic = new Traffic(machine.description);
    this.accessCycles = machine.description['nvm.accessLatency'];
    this.places = new PlaceHash(machine.description['nvm.partitions'] * ORDERED_LINES_PER_PARTITION);
  }

  begin(): void {}

  receive(message: Message): void {
    if (message.kind === Kind.TIMER) this.complete(message);
    else this.start(message);
  }

  /** The request itself serves as the timer for its end. */
  private start(request: Message): void {
    const { line, data, mask } = request;
    const { now } = this.port;
    const number = this.addressMap.numberInBank(line);
    const servedAt = data ? this.device.write(number, mask, now) : this.device.read(number, now);
    const place = 1 + this.places.placeOf(number);
    const endsAt = Math.max(servedAt + this.accessCycles, this.lastEnds.get(place) ?? 0);
    this.lastEnds.set(place, endsAt);
    request.kind = Kind.TIMER;
    request.requester = request.from;
    this.port.wake(endsAt - now, request);
  }

  private complete({ line, data, mask, id, requester, cause }: Message): void {
    const offset = this.addressMap.numberInBank(line) * LINE_BYTES;
    const reply = new Message(data ? Kind.BANK_WRITTEN : Kind.BANK_DATA, line);
    reply.id = id;
    if (data) {
      this.region.write(offset, mask ? overlay(this.region.read(offset, LINE_BYTES), data, mask) : data);
      recycleLine(data);
      this.traffic.countWrite(cause);
    } else {
      reply.data = takeLine();
      this.region.contents.read(offset, reply.data);
      this.traffic.countRead();
    }
    this.port.send(requester, reply, 0);
  }

  copiesOf(line: Line): Copy[] {
    if (this.addressMap.bankOf(line) !== this.id) return [];
    const data = this.region.read(this.addressMap.numberInBank(line) * LINE_BYTES, LINE_BYTES);
    return [{ place: 'media', data, mask: null, survives: true }];
  }

  counters(): Counts {
    return this.traffic.counters(this.device.media);
  }

  occupancy(): Counts {
    const { media, writeBuffer } = this.device;
    return {
      partlyWrittenBlocks: writeBuffer?.countPartlyWritten() ?? 0,
      // A maximum can be neither summed nor subtracted, so it is no counter, and bears its bank's name.
      [`mostWritesToABlock:${this.name}`]: media.wear.mostWrites,
    };
  }

  waits(): Wait[] {
    return [];
  }
}
