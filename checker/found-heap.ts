import { hex, WORD_BYTES, wordAt } from '../machine/bytes.js';
import { type Event, EventKind } from '../machine/event.js';
import { finished, NOTHING, type Program } from '../machine/program.js';
import { NULL, type Ref, type Tx } from '../runtime/transaction.js';

/** A check that reads the heap this many times over is following a cycle. */
const MAX_PASSES = 64;

/** The heap as the design's own read path showed it. A workload's checks run on it as on a read-only transaction. */
export class FoundHeap implements Tx {
  /** The root pointer stands under NULL. */
  readonly objects = new Map<Ref, Uint8Array>();
  /** Blocks that the allocator listed more than once. */
  readonly duplicates: Ref[] = [];
  private readsLeft = 1_000_000;

  observe({ kind, object, offset, value, bytes }: Event): void {
    if (kind === EventKind.FOUND_BYTES) return this.objects.get(object)?.set(bytes as Uint8Array, offset);
    if (this.objects.has(object)) this.duplicates.push(object);
    this.objects.set(object, new Uint8Array(value));
    this.readsLeft += (MAX_PASSES * value) / WORD_BYTES;
  }

  get root(): Ref {
    return wordAt(this.objects.get(NULL) as Uint8Array, 0);
  }

  private bytesAt(object: Ref, offset: number, length: number): Uint8Array {
    const bytes = object === NULL ? undefined : this.objects.get(object);
    if (bytes === undefined)
      throw new Error(`the data refer to object ${hex(object)}, which is not allocated`);
    if (!(offset >= 0 && offset + length <= bytes.length))
      throw new Error(`the data run past the end of object ${hex(object)}`);
    if (--this.readsLeft < 0) throw new Error('the data have a cycle');
    return bytes;
  }

  read(object: Ref, offset: number): Program<number> {
    return finished(wordAt(this.bytesAt(object, offset, WORD_BYTES), offset));
  }

  readBytes(object: Ref, offset: number, length: number): Program<Uint8Array> {
    return finished(this.bytesAt(object, offset, length).slice(offset, offset + length));
  }

  readonly lock = (): Program<void> => NOTHING;
  readonly compute = (): Program<void> => NOTHING;
  readonly write = refuseChange;
  readonly writeBytes = refuseChange;
  readonly allocate = refuseChange;
  readonly free = refuseChange;
}

function refuseChange(): never {
  throw new Error("a workload's check may only read");
}
