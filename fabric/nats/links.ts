/** Subjects, packets and sequence numbers: how a frame finds its actor, and how a lost or a stray one is noticed. */
import { brownout as wire } from '#proto';
import { MASK_BYTES } from '../../machine/byte-mask.js';
import { LINE_BYTES } from '../../machine/bytes.js';
import { MachineFault } from '../../machine/errors.js';
import type { Regions } from '../../machine/regions.js';
import type { Topology } from '../../machine/topology.js';

export const COORDINATOR = 'coordinator';

/** "brw1". It changes with any change to the packets that another release would misread. */
const PROTOCOL = 0x31777262;
/** Well under the 1 MB that a NATS server takes by default. */
const BATCH_BYTES = 256 * 1024;
const MAX_PACKET_BYTES = 3 * BATCH_BYTES;

/** Why a packet was not taken. */
export type Refusal = 'malformed' | 'oversized' | 'stale';

/** The cluster's name keeps it apart from others on the same broker. */
export function subjectOf(cluster: string, receiver: string): string {
  return `brownout.${cluster}.${receiver}`;
}

export function encodePacket(body: wire.Packet.$Properties): Uint8Array {
  return wire.Packet.encode({ ...body, protocol: PROTOCOL }).finish();
}

export function decodePacket(bytes: Uint8Array): wire.Packet.$Properties | Refusal {
  if (bytes.length > MAX_PACKET_BYTES) return 'oversized';
  try {
    const packet = wire.Packet.decode(bytes);
    return packet.protocol === PROTOCOL ? packet : 'malformed';
  } catch {
    return 'malformed';
  }
}

/** Splits a list into parts that each fit a NATS message. An item's size is its bytes and a little more. */
export function* batches<T>(items: Iterable<T>, bytesOf: (item: T) => number): Generator<T[], undefined> {
  let batch: T[] = [];
  let size = 0;
  for (const item of items) {
    batch.push(item);
    size += bytesOf(item) + 64;
    if (size < BATCH_BYTES) continue;
    yield batch;
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield batch;
}

export function eventBytes({ bytes, text }: wire.Event.$Properties): number {
  return (bytes?.length ?? 0) + (text?.length ?? 0);
}

/** The writes that make these regions out of empty ones. */
export function* imageBatches(regions: Regions): Generator<wire.RegionWrite.$Properties[]> {
  for (const { name, contents } of regions.all()) {
    for (const pages of batches(contents.pages(), ({ bytes }) => bytes.length))
      yield pages.map((page) => ({ region: name, ...page }));
  }
}

function isWellFormed({ kind, data, mask, time }: wire.Message.$Properties): boolean {
  return (
    kind !== wire.Kind.TIMER &&
    (kind ?? -1) in wire.Kind &&
    [0, LINE_BYTES].includes(data?.length ?? 0) &&
    [0, MASK_BYTES].includes(mask?.length ?? 0) &&
    Number.isSafeInteger(time)
  );
}

/** The receiving ends of one actor's links in one epoch. Core NATS delivers at most once, and never says so. */
export class IncomingLinks {
  private readonly lastSequence = new Map<number, number>();

  constructor(
    private readonly epoch: number,
    private readonly topology: Topology,
  ) {}

  /** Returns why the frame is refused, if it is. Throws if one before it is missing. */
  admit({ epoch, from, sequence, messages, events }: wire.Frame.$Properties): Refusal | undefined {
    const sender = from ?? 0;
    if (epoch !== this.epoch) return 'stale';
    if (sender >= this.topology.seats.length || !(messages ?? []).every(isWellFormed)) return 'malformed';
    const isHeartbeat = !messages?.length && !events?.length;
    const expected = (this.lastSequence.get(sender) ?? 0) + (isHeartbeat ? 0 : 1);
    if ((sequence ?? 0) < expected) return 'stale';
    if (sequence !== expected) {
      throw new MachineFault(
        `a frame from ${this.topology.nameOf(sender)} was lost: number ${sequence} came in place of ${expected}`,
      );
    }
    this.lastSequence.set(sender, expected);
    return undefined;
  }
}
