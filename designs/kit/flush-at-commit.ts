import { type Address, LINE_BYTES, type Line, lineOf, WORD_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import type { Thread } from '../design.js';
import type { ArenaHeap } from './arena-allocator.js';
import { InPlaceSession } from './in-place-session.js';
import type { Persistence } from './persistence.js';

/**
 * Writes in place, and ends with one flush for each line that it wrote and one barrier. The list of lines stands for
 * the local variables from which a programmer writes those flushes by hand, so keeping it costs nothing.
 */
export class FlushAtCommitSession extends InPlaceSession {
  protected readonly written = new Set<Line>();

  constructor(
    thread: Thread,
    heap: ArenaHeap,
    protected readonly persistence: Persistence,
  ) {
    super(thread.cpu, heap, thread.index);
  }

  protected noteWritten(address: Address, length: number): void {
    for (let line = lineOf(address); line <= lineOf(address + length - 1); line++) this.written.add(line);
  }

  override write(object: Ref, offset: number, value: number): Program<void> {
    this.noteWritten(object + offset, WORD_BYTES);
    return super.write(object, offset, value);
  }

  override writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    this.noteWritten(object + offset, bytes.length);
    return super.writeBytes(object, offset, bytes);
  }

  override *commit(): Program<void> {
    if (this.written.size === 0) return;
    for (const line of this.written) yield* this.persistence.flush(line * LINE_BYTES);
    this.written.clear();
    yield* this.persistence.barrier();
  }
}
