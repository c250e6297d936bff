/** Subjects and sequence numbers: how frames find their actor, and how a lost one is noticed. */
import type { brownout as wire } from '#proto';
import { MachineFault } from '../../machine/errors.js';

export const COORDINATOR = 'coordinator';

/** Well under the 1 MB that a NATS server takes by default. */
const BATCH_BYTES = 256 * 1024;

/** The cluster's random name keeps it apart from others on the same broker. */
export function subjectOf(cluster: string, receiver: string): string {
  return `brownout.${cluster}.${receiver}`;
}

/** Splits a list into parts that each fit a NATS message. An item's size is its bytes and a little more. */
export function* batches<T>(items: Iterable<T>, bytesOf: (item: T) => number): Generator<T[]> {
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

/** The receiving ends of one actor's links in one epoch. Core NATS delivers at most once, and never says so. */
export class IncomingLinks {
  private readonly lastSequence = new Map<number, number>();

  constructor(
    private readonly epoch: number,
    private readonly nameOf: (id: number) => string,
  ) {}

  /** Whether the frame belongs to this epoch. Throws if one before it is missing. */
  admit({ epoch = 0, from = 0, sequence, messages, events }: wire.Frame.$Properties): boolean {
    if (epoch !== this.epoch) return false;
    const sender = from ?? 0;
    const isHeartbeat = !messages?.length && !events?.length;
    const expected = (this.lastSequence.get(sender) ?? 0) + (isHeartbeat ? 0 : 1);
    if (sequence !== expected) {
      throw new MachineFault(
        `a frame from ${this.nameOf(sender)} was lost: number ${sequence} came in place of ${expected}`,
      );
    }
    this.lastSequence.set(sender, expected);
    return true;
  }
}
