import { LINE_BYTES, type Line } from '../../machine/bytes.js';
import { Cause } from '../../machine/message.js';
import type { Program } from '../../machine/program.js';
import type { BankChannel } from './bank-channel.js';

/** Bank accesses that an engine waits for. */
export class EngineAccess {
  data: Uint8Array | null = null;
  constructor(public remaining: number) {}

  complete(data: Uint8Array | null): void {
    this.data = data;
    this.remaining--;
  }
}

/** Runs the state machines of a controller's unit. Each is a program that is resumed after every message. */
export class Engines {
  private running: Iterator<unknown, void, undefined>[] = [];

  constructor(private readonly banks: Pick<BankChannel<EngineAccess>, 'read' | 'write'>) {}

  start(engine: Program<void>): void {
    this.running.push(engine[Symbol.iterator]());
  }

  resume(): void {
    for (let i = 0; i < this.running.length; i++)
      if (this.running[i].next().done) this.running.splice(i--, 1);
  }

  *until(condition: () => boolean): Program<void> {
    while (!condition()) yield;
  }

  *readMedia(line: Line): Program<Uint8Array> {
    const access = new EngineAccess(1);
    this.banks.read(line, access);
    while (access.data === null) yield;
    return access.data;
  }

  *writeMedia(first: Line, bytes: Uint8Array): Program<void> {
    const lines = Math.ceil(bytes.length / LINE_BYTES);
    const access = new EngineAccess(lines);
    for (let i = 0; i < lines; i++) {
      const data = new Uint8Array(LINE_BYTES);
      data.set(bytes.subarray(i * LINE_BYTES, (i + 1) * LINE_BYTES));
      this.banks.write(first + i, data, null, Cause.HARDWARE, access);
    }
    while (access.remaining > 0) yield;
  }
}
