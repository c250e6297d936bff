import { type Block, callsForRestart, type Session } from '../designs/design.js';
import { type Address, LINE_BYTES, WORD_BYTES } from '../machine/bytes.js';
import { EventKind } from '../machine/event.js';
import type { Program } from '../machine/program.js';
import type { DesignThread } from './design-thread.js';
import type { Recorder } from './recorder.js';
import { NULL, type Ref } from './transaction.js';

/** Small enough for any design's read-only transaction. */
const CHUNK_BYTES = 4096;
const BURST_BYTES = 12 * 1024;

interface Chunk {
  readonly object: Ref;
  readonly offset: number;
  readonly length: number;
}

function* readOnly<T>(session: Session, read: () => Program<T>): Program<T> {
  for (;;) {
    try {
      yield* session.begin(true);
      const result = yield* read();
      yield* session.commit();
      return result;
    } catch (error) {
      if (!callsForRestart(error)) throw error;
      yield* session.abort();
    }
  }
}

export function reportObject(recorder: Recorder, object: Ref, bytes: Uint8Array): void {
  recorder.record(EventKind.FOUND_OBJECT, object, 0, bytes.length);
  recorder.recordBytes(EventKind.FOUND_BYTES, object, 0, bytes);
}

/** Reads the whole heap for the checker, through the design's own read path. The root pointer counts as NULL. */
export function* inspectHeap(thread: DesignThread, session: Session, rootPointer: Address): Program<void> {
  const { recorder } = thread;
  thread.inspecting = true;
  reportObject(recorder, NULL, yield* thread.cpu.loadBytes(rootPointer, WORD_BYTES));
  const blocks = yield* readOnly(session, () => session.objects());
  for (const { object, sizeBytes } of blocks) recorder.record(EventKind.FOUND_OBJECT, object, 0, sizeBytes);
  for (const burst of bursts(blocks)) {
    // Only a hint, which pays where a Ref is an address: the cluster then takes one round trip for a burst.
    for (const { object, offset, length } of burst) {
      for (let at = offset; at < offset + length; at += LINE_BYTES) yield* thread.cpu.prefetch(object + at);
    }
    for (const { object, offset, length } of burst) {
      const bytes = yield* readOnly(session, () => session.readBytes(object, offset, length));
      recorder.recordBytes(EventKind.FOUND_BYTES, object, offset, bytes);
    }
    recorder.progress();
  }
}

/** The blocks in chunks, and the chunks in groups that fit an L1. */
function* bursts(blocks: readonly Block[]): Generator<Chunk[]> {
  let burst: Chunk[] = [];
  let burstBytes = 0;
  for (const { object, sizeBytes } of blocks) {
    for (let offset = 0; offset < sizeBytes; offset += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, sizeBytes - offset);
      burst.push({ object, offset, length });
      burstBytes += length;
      if (burstBytes < BURST_BYTES) continue;
      yield burst;
      burst = [];
      burstBytes = 0;
    }
  }
  yield burst;
}
