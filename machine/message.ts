import { brownout as wire } from '#proto';
import { hex, LINE_BYTES, type Line } from './bytes.js';
import type { ActorId } from './topology.js';

/** A plain copy of the generated enum, whose fields V8 can treat as constants in a `switch`. */
export const Kind = Object.freeze({ ...wire.Kind });
export type Kind = wire.Kind;

export const Cause = Object.freeze({ ...wire.Cause });
export type Cause = wire.Cause;

export const NOBODY: ActorId = -1;

/**
 * The one shape of every message; proto/machine.proto says what the fields mean. Sending gives a message away,
 * with its bytes and its note: the sender does not touch them again.
 */
export class Message {
  from: ActorId = NOBODY;
  to: ActorId = NOBODY;
  time = 0;
  mask: Uint8Array | null = null;
  requester: ActorId = NOBODY;
  id = 0;
  tag = 0;
  cause: Cause = Cause.EVICTION;
  note: object | null = null;
  /** Whoever holds a message may thread a list through it, as the event queue does. */
  next: Message | null = null;

  constructor(
    public kind: Kind,
    public line: Line = 0,
    public data: Uint8Array | null = null,
  ) {}
}

/** The generated protobuf type of a design's notes. */
export interface NoteCodec {
  encode(note: never): { finish(): Uint8Array };
  decode(bytes: Uint8Array): object;
}

export function toWire(message: Message, notes: NoteCodec | undefined): wire.Message.$Properties {
  const { kind, line, data, mask, requester, id, tag, cause, time } = message;
  const note = message.note && notes?.encode(message.note as never).finish();
  return { kind, line, data, mask, requester, id, tag, cause, time, note };
}

/** Decoded bytes may be a view of a buffer that the connection reuses, so they are copied. */
function ownBytes(bytes: Uint8Array | null | undefined): Uint8Array | null {
  return bytes?.length ? new Uint8Array(bytes) : null;
}

export function fromWire(decoded: wire.Message.$Properties, notes: NoteCodec | undefined): Message {
  const message = new Message(decoded.kind ?? Kind.TIMER, decoded.line ?? 0, ownBytes(decoded.data));
  message.mask = ownBytes(decoded.mask);
  message.requester = decoded.requester ?? 0;
  message.id = decoded.id ?? 0;
  message.tag = decoded.tag ?? 0;
  message.cause = decoded.cause ?? Cause.EVICTION;
  message.time = decoded.time ?? 0;
  // A note whose fields all have their defaults encodes as no bytes.
  if (notes && (message.kind === Kind.UNIT || decoded.note?.length)) {
    message.note = notes.decode(ownBytes(decoded.note) ?? new Uint8Array(0));
  }
  return message;
}

export function kindName(kind: Kind): string {
  return wire.Kind[kind];
}

export function describeLine(line: Line): string {
  return `the line at ${hex(line * LINE_BYTES)}`;
}
