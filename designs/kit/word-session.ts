import { type Address, bytesOfWords, piecesOf, WORD_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import { InPlaceSession } from './in-place-session.js';

/** For a log whose records each hold a whole aligned word: all writes come to `storeWord`, and a narrower one is widened. */
export abstract class WordSession extends InPlaceSession {
  abstract storeWord(address: Address, word: Uint8Array): Program<void>;

  loadWord(address: Address): Program<Uint8Array> {
    return this.cpu.loadWide(address, WORD_BYTES);
  }

  override write(object: Ref, offset: number, value: number): Program<void> {
    return this.writeBytes(object, offset, bytesOfWords(value));
  }

  override *writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    const start = object + offset;
    for (const [from, to] of piecesOf(start, bytes.length, WORD_BYTES)) {
      const inWord = (start + from) % WORD_BYTES;
      const address = start + from - inWord;
      const word = to - from < WORD_BYTES ? yield* this.loadWord(address) : new Uint8Array(WORD_BYTES);
      word.set(bytes.subarray(from, to), inWord);
      yield* this.storeWord(address, word);
    }
  }
}
