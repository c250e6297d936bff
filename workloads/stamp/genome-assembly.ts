/**
 * The data of genome: the set of distinct segments, a table of them by each of their prefixes, and the chains into which
 * overlaps join them. A run of nucleotides is a number in base 4. Each segment has its own lock.
 */
import { bytesOfWords, LINE_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import { covered } from '../kit/covered.js';
import { type Emit, expectEqual, newWords, readWords } from '../kit/objects.js';
import { STRUCTURES } from '../structures/catalogue.js';
import { bytesToHold, checkedEntries, put } from '../structures/keyed-store.js';

/** With its length, a prefix of such a segment still makes a key. */
export const MAX_SEGMENT_LENGTH = 24;

const ROOT = { segments: 0, prefixes: 8 } as const;
/** `otherEnd` is kept up only at the two ends of a chain. */
const SEGMENT = { text: 0, next: 8, overlap: 16, previous: 24, otherEnd: 32 } as const;
/** Those that share a prefix are a list, whose cells never change. */
const CELL = { segment: 0, next: 8 } as const;

const table = STRUCTURES.hash;

export interface Segment {
  readonly object: Ref;
  readonly text: number;
}

export class Assembly {
  readonly initialBytes: number;
  readonly bytesPerEntry: number = LINE_BYTES + table.bytesPerEntry;

  constructor(
    private readonly length: number,
    private readonly mostSegments: number,
  ) {
    this.initialBytes =
      LINE_BYTES + bytesToHold(table, mostSegments) + table.emptyBytes(mostSegments * length);
  }

  *load(tx: Tx): Program<Ref> {
    const { length, mostSegments } = this;
    return yield* newWords(
      tx,
      yield* table.create(tx, mostSegments),
      yield* table.create(tx, mostSegments * length),
    );
  }

  private prefixOf(text: number, length: number): number {
    return Math.floor(text / 4 ** (this.length - length));
  }

  /** Returns those that were not in the set. */
  *addSegments(tx: Tx, texts: readonly number[]): Program<Segment[]> {
    const set = yield* tx.read(tx.root, ROOT.segments);
    const absent = new Set<number>();
    for (const text of texts) if ((yield* table.get(tx, set, text)) === undefined) absent.add(text);
    // One insert makes another in the same bucket stale, so this takes only the locks.
    for (const text of absent) yield* table.preparePut(tx, set, text);
    const added: Segment[] = [];
    for (const text of absent) {
      const object = yield* tx.allocate(LINE_BYTES);
      yield* tx.writeBytes(object, 0, bytesOfWords(text, NULL, 0, NULL, object));
      yield* put(covered(tx), table, set, text, object);
      added.push({ object, text });
    }
    return added;
  }

  *addPrefix(tx: Tx, { object, text }: Segment, length: number): Program<void> {
    const key = keyOf(this.prefixOf(text, length), length);
    const { previous, apply } = yield* table.preparePut(tx, yield* tx.read(tx.root, ROOT.prefixes), key);
    yield* apply(yield* newWords(tx, object, previous ?? NULL));
  }

  /** Looks for a chain whose start overlaps so much of this one's end, and joins the two. Returns whether it did. */
  *extend(tx: Tx, { object: end, text }: Segment, overlap: number): Program<boolean> {
    const key = keyOf(text % 4 ** overlap, overlap);
    let cell = (yield* table.get(tx, yield* tx.read(tx.root, ROOT.prefixes), key)) ?? NULL;
    for (; cell !== NULL; cell = yield* tx.read(cell, CELL.next))
      if (yield* join(tx, end, yield* tx.read(cell, CELL.segment), overlap)) return true;
    return false;
  }

  /** The chains, each from its start. It throws unless every segment is in exactly one, and every overlap is true. */
  *checkedChains(tx: Tx): Program<{ text: number; overlap: number }[][]> {
    const segments = yield* checkedEntries(tx, table, yield* tx.read(tx.root, ROOT.segments));
    const chains = [];
    for (const [text, segment] of segments) {
      expectEqual('the text of a segment', yield* tx.read(segment, SEGMENT.text), text);
      if ((yield* tx.read(segment, SEGMENT.previous)) === NULL)
        chains.push(yield* this.checkedChain(tx, segment));
    }
    expectEqual('the number of segments in chains', chains.flat().length, segments.size);
    return chains;
  }

  private *checkedChain(tx: Tx, start: Ref): Program<{ text: number; overlap: number }[]> {
    const chain = [];
    for (let segment = start; ; ) {
      const [text, next, overlap, , otherEnd] = yield* readWords(tx, segment, SEGMENT.text, 5);
      chain.push({ text, overlap });
      if (next === NULL) {
        if (otherEnd === start && (yield* tx.read(start, SEGMENT.otherEnd)) === segment) return chain;
        throw new Error('the ends of a chain do not name each other');
      }
      if ((yield* tx.read(next, SEGMENT.previous)) !== segment)
        throw new Error('the two directions of a chain disagree');
      if (overlap < 1 || this.prefixOf(yield* tx.read(next, SEGMENT.text), overlap) !== text % 4 ** overlap)
        throw new Error(`two segments are joined, but do not overlap by ${overlap}`);
      segment = next;
    }
  }

  *checkPrefixes(tx: Tx): Program<void> {
    for (const [key, first] of yield* checkedEntries(tx, table, yield* tx.read(tx.root, ROOT.prefixes))) {
      const length = key % MAX_SEGMENT_LENGTH;
      for (let cell = first; cell !== NULL; cell = yield* tx.read(cell, CELL.next)) {
        const text = yield* tx.read(yield* tx.read(cell, CELL.segment), SEGMENT.text);
        if (keyOf(this.prefixOf(text, length), length) !== key)
          throw new Error("a segment is filed under another's prefix");
      }
    }
  }

  /** Each segment with its successor, or -1. */
  *contents(tx: Tx, emit: Emit): Program<void> {
    for (const chain of yield* this.checkedChains(tx))
      for (const [index, { text, overlap }] of chain.entries())
        emit(text, bytesOfWords(chain[index + 1]?.text ?? -1, overlap));
  }
}

function keyOf(prefix: number, length: number): number {
  return prefix * MAX_SEGMENT_LENGTH + length;
}

/** It refuses a `start` that has been taken, or that starts the same chain. */
function* join(tx: Tx, end: Ref, start: Ref, overlap: number): Program<boolean> {
  yield* tx.lock(start, 'shared');
  if ((yield* tx.read(start, SEGMENT.previous)) !== NULL) return false;
  yield* tx.lock(end, 'exclusive');
  const first = yield* tx.read(end, SEGMENT.otherEnd);
  if (first === start) return false;
  const last = yield* tx.read(start, SEGMENT.otherEnd);
  for (const segment of [start, first, last]) yield* tx.lock(segment, 'exclusive');
  yield* tx.writeBytes(end, SEGMENT.next, bytesOfWords(start, overlap));
  yield* tx.write(start, SEGMENT.previous, end);
  yield* tx.write(first, SEGMENT.otherEnd, last);
  yield* tx.write(last, SEGMENT.otherEnd, first);
  return true;
}
