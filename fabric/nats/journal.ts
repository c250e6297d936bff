import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { tryLock } from 'fs-native-extensions';
import type { brownout as wire } from '#proto';
import { MachineFault, messageOf } from '../../machine/errors.js';
import type { Event } from '../../machine/event.js';
import { Regions } from '../../machine/regions.js';
import { checkHeader, FILE_HEADER, frameRecord, readRecords } from './journal-format.js';

/**
 * One actor's persistent regions and history, on disk.
 *
 * Fault model: the process may be killed at any moment, but the host stays up. So a turn is one `write` and no
 * `fsync`, and only the last record can be torn.
 */
export class Journal {
  readonly regions = new Regions();
  epoch = 0;
  private readonly fd: number;
  private writes: wire.RegionWrite.$Properties[] = [];
  private events: Event[] = [];

  constructor(private readonly path: string) {
    this.fd = openSync(path, 'a+', 0o600);
    try {
      if (!tryLock(this.fd)) throw new MachineFault(`${path} is in use by another process`);
      this.restore();
    } catch (error) {
      this.close();
      throw error;
    }
    this.regions.listener = (region, offset, bytes) =>
      this.writes.push({ region, offset, bytes: new Uint8Array(bytes) });
  }

  private restore(): void {
    if (!checkHeader(this.fd, this.path)) {
      ftruncateSync(this.fd, 0);
      return this.append(FILE_HEADER);
    }
    let wholeUpTo = FILE_HEADER.length;
    for (const { record, end } of readRecords(this.fd, this.path)) {
      this.apply(record.writes);
      this.epoch = record.epoch;
      wholeUpTo = end;
    }
    ftruncateSync(this.fd, wholeUpTo);
  }

  apply(writes: readonly wire.RegionWrite.$Properties[]): void {
    for (const { region, offset, bytes } of writes)
      this.regions.open(region as string).write(offset ?? 0, bytes as Uint8Array);
  }

  record(event: Event): void {
    this.events.push(event);
  }

  /** Makes the turn durable, and returns its events. Nothing of the turn may be sent before this. */
  commit(): Event[] {
    const { epoch, writes, events } = this;
    if (writes.length === 0 && events.length === 0) return [];
    this.append(frameRecord({ epoch, writes, events }));
    this.writes = [];
    this.events = [];
    return events;
  }

  takeEpoch(epoch: number): void {
    if (epoch <= this.epoch)
      throw new MachineFault(`${this.path} has seen epoch ${this.epoch}, and cannot go back to ${epoch}`);
    this.commit();
    this.epoch = epoch;
    this.append(frameRecord({ epoch }));
  }

  *eventsOf(epoch: number): Generator<wire.Event.$Properties> {
    for (const { record } of readRecords(this.fd, this.path))
      if (record.epoch === epoch) yield* record.events;
  }

  private append(bytes: Buffer): void {
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(this.fd, bytes, done);
    } catch (error) {
      throw new MachineFault(`cannot write ${this.path}: ${messageOf(error)}`, { cause: error });
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}
