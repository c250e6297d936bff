import { type Address, piecesOf, WORD_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';

/** Memory as a log of words sees it. A word is aligned, and may hold any bytes. */
export interface WordMemory {
  loadWord(address: Address): Program<Uint8Array>;
  storeWord(address: Address, word: Uint8Array): Program<void>;
}

/** Cuts a store into whole words. One that it covers in part is loaded first. */
export function* storeWholeWords(memory: WordMemory, start: Address, bytes: Uint8Array): Program<void> {
  for (const [from, to] of piecesOf(start, bytes.length, WORD_BYTES)) {
    const inWord = (start + from) % WORD_BYTES;
    const address = start + from - inWord;
    const word = to - from < WORD_BYTES ? yield* memory.loadWord(address) : new Uint8Array(WORD_BYTES);
    word.set(bytes.subarray(from, to), inWord);
    yield* memory.storeWord(address, word);
  }
}
