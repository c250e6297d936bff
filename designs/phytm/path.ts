import { type Address, WORD_BYTES, wordAt } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import type { Thread } from '../design.js';
import type { ArenaHeap } from '../kit/arena-allocator.js';
import { WordSession } from '../kit/word-session.js';

/** One way to run an attempt. */
export interface Path {
  load(address: Address, length: number): Program<Uint8Array>;
  store(address: Address, word: Uint8Array): Program<void>;
  commit(): Program<void>;
  abort(): Program<void>;
}

/** Sends each access down the path that the attempt is on. */
export abstract class PathSession extends WordSession {
  protected abstract get path(): Path;

  constructor(
    protected readonly thread: Thread,
    heap: ArenaHeap,
  ) {
    super(thread.cpu, heap, thread.index);
  }

  override *read(object: Ref, offset: number): Program<number> {
    return wordAt(yield* this.loadWord(object + offset), 0);
  }

  override readBytes(object: Ref, offset: number, length: number): Program<Uint8Array> {
    return this.path.load(object + offset, length);
  }

  override commit(): Program<void> {
    return this.path.commit();
  }

  override abort(): Program<void> {
    return this.path.abort();
  }

  override loadWord(address: Address): Program<Uint8Array> {
    return this.path.load(address, WORD_BYTES);
  }

  override storeWord(address: Address, word: Uint8Array): Program<void> {
    return this.path.store(address, word);
  }
}
