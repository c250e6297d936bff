import { copyOf } from '../machine/bytes.js';
import { Event, EventKind } from '../machine/event.js';
import type { Ref } from '../runtime/transaction.js';
import type { Objects, Undo } from './accesses.js';
import { Contents, UNWRITTEN } from './contents.js';
import type { InitialHeap } from './initial-heap.js';

/** The heap as it should be: what the transactions leave when they run one after another. */
export class HeapModel implements Objects {
  /** The objects that may differ from the initial heap, with null for an initial one that has been freed. */
  readonly changed = new Map<Ref, Contents | null>();

  constructor(readonly initial: InitialHeap) {}

  get(object: Ref): Contents | undefined {
    const contents = this.changed.get(object);
    return contents === undefined ? this.initial.get(object) : (contents ?? undefined);
  }

  toChange(object: Ref): Contents {
    const known = this.changed.get(object);
    if (known) return known;
    const contents = (this.initial.get(object) as Contents).clone();
    this.changed.set(object, contents);
    return contents;
  }

  allocate(object: Ref, sizeBytes: number): void {
    this.changed.set(object, Contents.unwritten(sizeBytes));
  }

  free(object: Ref): void {
    if (this.initial.get(object)) this.changed.set(object, null);
    else this.changed.delete(object);
  }

  revert(undo: readonly Undo[]): void {
    for (const { change, before } of undo.toReversed()) {
      if (before === undefined) this.free(change.object);
      else if (before instanceof Contents) this.changed.set(change.object, before);
      else this.changed.get(change.object)?.restore(change.offset, before);
    }
  }

  /** The allocations and writes that make this heap out of none, at the time that it stands for. */
  *asEvents(time: number): Generator<Event> {
    for (const contents of this.initial)
      if (!this.changed.has(contents.object)) yield* eventsFor(contents.object, contents, time);
    for (const [object, contents] of this.changed) if (contents) yield* eventsFor(object, contents, time);
  }
}

function* eventsFor(object: Ref, contents: Contents, time: number): Generator<Event> {
  yield Object.assign(new Event(EventKind.ALLOCATE, 0, time), { object, value: contents.length });
  for (let offset = 0, end = 0; offset < contents.length; offset = ++end) {
    while (end < contents.length && contents.at(end) !== UNWRITTEN) end++;
    if (end === offset) continue;
    const bytes = copyOf(contents.store, contents.start + offset, end - offset);
    yield Object.assign(new Event(EventKind.WRITE_BYTES, 0, time), { object, offset, bytes });
  }
}
