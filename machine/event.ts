import { brownout as wire } from '#proto';

export const EventKind = Object.freeze({ ...wire.EventKind });
export type EventKind = wire.EventKind;

/** One step of the history that the checker sees; proto/history.proto says what the fields mean. */
export class Event {
  object = 0;
  offset = 0;
  value = 0;
  bytes: Uint8Array | null = null;
  text = '';

  constructor(
    readonly kind: EventKind,
    readonly thread: number,
    readonly time: number,
  ) {}
}

export function eventFromWire(decoded: wire.Event.$Properties): Event {
  const event = new Event(decoded.kind ?? EventKind.BEGIN, decoded.thread ?? 0, decoded.time ?? 0);
  event.object = decoded.object ?? 0;
  event.offset = decoded.offset ?? 0;
  event.value = decoded.value ?? 0;
  event.bytes = decoded.bytes?.length ? new Uint8Array(decoded.bytes) : null;
  event.text = decoded.text ?? '';
  return event;
}
