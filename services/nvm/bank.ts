import type { Actor, ActorContext, Port, Status } from '../../machine/actor.js';
import type { AddressMap } from '../../machine/address-map.js';
import { overlay } from '../../machine/byte-mask.js';
import { LINE_BYTES } from '../../machine/bytes.js';
import { Kind, Message } from '../../machine/message.js';
import { MEDIA_REGION, type Region } from '../../machine/regions.js';

/**
 * An NVM bank. Each partition works on one line at a time, in order of arrival.
 *
 * Fault model: a line is written whole, at the end of its write latency. A power loss before then leaves
 * the old bytes, and the media never decay.
 */
export class Bank implements Actor {
  private readonly port: Port;
  private readonly addressMap: AddressMap;
  private readonly media: Region;
  private readonly readCycles: number;
  private readonly writeCycles: number;
  private readonly partitionFreeAt: number[];
  private readonly counters = { nvmReadBytes: 0, nvmWriteBytes: 0, nvmBusyCycles: 0 };

  constructor({ machine, port }: ActorContext) {
    this.port = port;
    this.addressMap = machine.addressMap;
    this.media = port.region(MEDIA_REGION);
    this.readCycles = machine.description['nvm.readLatency'];
    this.writeCycles = machine.description['nvm.writeLatency'];
    this.partitionFreeAt = new Array(machine.description['nvm.partitions']).fill(0);
  }

  begin(): void {}

  receive(message: Message): void {
    if (message.kind === Kind.TIMER) this.complete(message);
    else this.start(message);
  }

  /** The request itself serves as the timer for its end. */
  private start(request: Message): void {
    const cycles = request.kind === Kind.BANK_READ ? this.readCycles : this.writeCycles;
    const partition = this.addressMap.numberInBank(request.line) % this.partitionFreeAt.length;
    const end = Math.max(this.port.now, this.partitionFreeAt[partition]) + cycles;
    this.partitionFreeAt[partition] = end;
    this.counters.nvmBusyCycles += cycles;
    request.kind = Kind.TIMER;
    request.requester = request.from;
    this.port.wake(end - this.port.now, request);
  }

  private complete({ line, data, mask, id, requester }: Message): void {
    const offset = this.addressMap.numberInBank(line) * LINE_BYTES;
    const reply = new Message(data ? Kind.BANK_WRITTEN : Kind.BANK_DATA, line);
    reply.id = id;
    if (data) {
      this.media.write(offset, mask ? overlay(this.media.read(offset, LINE_BYTES), data, mask) : data);
      this.counters.nvmWriteBytes += LINE_BYTES;
    } else {
      reply.data = this.media.read(offset, LINE_BYTES);
      this.counters.nvmReadBytes += LINE_BYTES;
    }
    this.port.send(requester, reply, 0);
  }

  status(): Status {
    return { counters: { ...this.counters }, occupancy: {}, waits: [] };
  }
}
