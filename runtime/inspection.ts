import { Restart, type Session } from '../designs/design.js';
import { type Address, WORD_BYTES } from '../machine/bytes.js';
import { EventKind } from '../machine/event.js';
import type { Program } from '../machine/program.js';
import type { DesignThread } from './design-thread.js';
import type { Recorder } from './recorder.js';
import { NULL, type Ref } from './transaction.js';

/** Small enough for any design's read-only transaction. */
const CHUNK_BYTES = 4096;

function* readOnly<T>(session: Session, read: () => Program<T>): Program<T> {
  for (;;) {
    try {
      yield* session.begin(true);
      const result = yield* read();
      yield* session.commit();
      return result;
    } catch (error) {
      if (!(error instanceof Restart)) throw error;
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
  for (const { object, sizeBytes } of yield* readOnly(session, () => session.objects())) {
    recorder.record(EventKind.FOUND_OBJECT, object, 0, sizeBytes);
    for (let offset = 0; offset < sizeBytes; offset += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, sizeBytes - offset);
      const bytes = yield* readOnly(session, () => session.readBytes(object, offset, length));
      recorder.recordBytes(EventKind.FOUND_BYTES, object, offset, bytes);
      recorder.progress();
    }
  }
}
