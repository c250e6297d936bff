import { hex, setWordAt, WORD_BYTES } from '../machine/bytes.js';
import { Event, EventKind } from '../machine/event.js';
import { isAllocatorCall } from './attempt.js';
import { showBytes } from './show.js';

/** An object's bytes, with UNWRITTEN for those that nothing has written. They are never compared. */
export type Contents = Int16Array;
export const UNWRITTEN = -1;

/** What takes one change back. For an allocation or a free, `before` is the whole object, or its absence. */
export interface Undo {
  readonly change: Event;
  readonly before: Contents | undefined;
}

/** An access that makes no sense on the heap as it stands. */
export interface Objection {
  readonly kind: 'isolation' | 'invariant';
  readonly text: string;
}

/** The heap as it should be: what the transactions leave when they run one after another. */
export class HeapModel {
  readonly objects = new Map<number, Contents>();
  private readonly word = new Uint8Array(WORD_BYTES);

  /** The result is valid until the next call. */
  bytesOf(access: Event): Uint8Array {
    if (access.bytes) return access.bytes;
    setWordAt(this.word, 0, access.value);
    return this.word;
  }

  /** Checks a read or makes a change, and notes in `undo` how to take it back. */
  apply(access: Event, undo?: Undo[]): Objection | undefined {
    const { kind, object, offset } = access;
    const contents = this.objects.get(object);
    if (isAllocatorCall(access)) return this.changeAllocation(access, contents, undo);
    if (contents === undefined)
      return { kind: 'isolation', text: `used object ${hex(object)}, which is not allocated` };
    const bytes = this.bytesOf(access);
    if (!(offset >= 0 && offset + bytes.length <= contents.length)) {
      const text = `used ${bytes.length} B at offset ${offset} of object ${hex(object)}, which has ${contents.length} B`;
      return { kind: 'invariant', text };
    }
    if (kind === EventKind.READ_WORD || kind === EventKind.READ_BYTES)
      return checkRead(access, bytes, contents);
    undo?.push({ change: access, before: contents.slice(offset, offset + bytes.length) });
    contents.set(bytes, offset);
    return undefined;
  }

  private changeAllocation(
    change: Event,
    contents: Contents | undefined,
    undo?: Undo[],
  ): Objection | undefined {
    const { kind, object, value } = change;
    if (kind === EventKind.ALLOCATE) {
      if (contents)
        return { kind: 'invariant', text: `was given the block ${hex(object)}, which is still in use` };
      this.objects.set(object, new Int16Array(value).fill(UNWRITTEN));
    } else if (!this.objects.delete(object)) {
      return { kind: 'invariant', text: `freed object ${hex(object)}, which is not allocated` };
    }
    undo?.push({ change, before: contents });
    return undefined;
  }

  /** The allocations and writes that make this heap out of none. */
  *asEvents(): Generator<Event> {
    for (const [object, contents] of this.objects) {
      yield Object.assign(new Event(EventKind.ALLOCATE, 0, 0), { object, value: contents.length });
      for (let offset = 0, end = 0; offset < contents.length; offset = end + 1) {
        end = contents.indexOf(UNWRITTEN, offset);
        if (end < 0) end = contents.length;
        if (end === offset) continue;
        const bytes = Uint8Array.from(contents.subarray(offset, end));
        yield Object.assign(new Event(EventKind.WRITE_BYTES, 0, 0), { object, offset, bytes });
      }
    }
  }

  revert(undo: readonly Undo[]): void {
    for (const { change, before } of undo.toReversed()) {
      if (before === undefined) this.objects.delete(change.object);
      else if (isAllocatorCall(change)) this.objects.set(change.object, before);
      else this.objects.get(change.object)?.set(before, change.offset);
    }
  }
}

function checkRead({ object, offset }: Event, bytes: Uint8Array, contents: Contents): Objection | undefined {
  for (let i = 0; i < bytes.length; i++) {
    if (contents[offset + i] === bytes[i] || contents[offset + i] === UNWRITTEN) continue;
    const at = i - (i % WORD_BYTES);
    const read = bytes.subarray(at, at + WORD_BYTES);
    const expected = contents.subarray(offset + at, offset + at + read.length);
    const where = `offset ${offset + at} of object ${hex(object)}`;
    return {
      kind: 'isolation',
      text: `read ${showBytes(read)} at ${where}, but its serial order has ${showBytes(expected)} there`,
    };
  }
  return undefined;
}
