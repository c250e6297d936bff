import { hex, WORD_BYTES, wordAt } from '../machine/bytes.js';
import { doNothing, finished, type Program } from '../machine/program.js';
import { zeroedBytes } from '../machine/slab.js';
import { NULL, type Ref, type Tx } from '../runtime/transaction.js';
import type { FoundHeap } from './found-heap.js';

/** A check that reads the heap this many times over is following a cycle. */
const MAX_PASSES = 64;
const MIN_READS = 1_000_000;

/** Lets a workload's checks run on a heap that was found, as on a read-only transaction. */
export class FoundHeapTx implements Tx {
  private readsLeft: number;
  private readonly word = new Uint8Array(WORD_BYTES);

  constructor(private readonly heap: FoundHeap) {
    this.readsLeft = MIN_READS + (MAX_PASSES * heap.sizeBytes) / WORD_BYTES;
  }

  get root(): Ref {
    return wordAt(this.heap.read(NULL, 0, this.word), 0);
  }

  private checkRead(object: Ref, offset: number, length: number): void {
    const size = object === NULL ? undefined : this.heap.sizeOf(object);
    if (size === undefined)
      throw new Error(`the data refer to object ${hex(object)}, which is not allocated`);
    if (!(offset >= 0 && offset + length <= size))
      throw new Error(`the data run past the end of object ${hex(object)}`);
    if (--this.readsLeft < 0) throw new Error('the data have a cycle');
  }

  read(object: Ref, offset: number): Program<number> {
    this.checkRead(object, offset, WORD_BYTES);
    return finished(wordAt(this.heap.read(object, offset, this.word), 0));
  }

  readBytes(object: Ref, offset: number, length: number): Program<Uint8Array> {
    this.checkRead(object, offset, length);
    return finished(this.heap.read(object, offset, zeroedBytes(length)));
  }

  readonly lock = doNothing;
  readonly compute = doNothing;
  readonly write = refuseChange;
  readonly writeBytes = refuseChange;
  readonly allocate = refuseChange;
  readonly free = refuseChange;
}

function refuseChange(): never {
  throw new Error("a workload's check may only read");
}
