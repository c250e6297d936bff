import { NOTHING, type Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import { InPlaceSession } from './in-place-session.js';

export const BEGIN = 0;
export const END = 1;

/**
 * Plain loads and stores between two added instructions. Hardware that has no abort gets its BEGIN at the first
 * write, when the body has all its locks.
 */
export class DelimitedSession extends InPlaceSession {
  protected readOnly = false;
  private started = false;

  override begin(readOnly: boolean): Program<void> {
    this.readOnly = readOnly;
    this.started = false;
    return NOTHING;
  }

  protected issueBegin(): Program<unknown> {
    return this.cpu.extension(BEGIN, 0);
  }

  private start(): Program<unknown> {
    if (this.started) return NOTHING;
    this.started = true;
    return this.issueBegin();
  }

  /** Only the first write pays for a generator. */
  override write(object: Ref, offset: number, value: number): Program<void> {
    return this.started ? super.write(object, offset, value) : this.firstWrite(object, offset, value);
  }

  private *firstWrite(object: Ref, offset: number, value: number): Program<void> {
    yield* this.start();
    yield* super.write(object, offset, value);
  }

  override *writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    yield* this.start();
    yield* super.writeBytes(object, offset, bytes);
  }

  override *commit(): Program<void> {
    if (this.readOnly) return;
    yield* this.start();
    yield* this.cpu.extension(END, 0);
  }
}
