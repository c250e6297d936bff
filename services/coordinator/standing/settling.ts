import { type Event, EventKind } from '../../../machine/event.js';

/** These belong to no attempt of their thread's. */
const LASTING: readonly EventKind[] = [
  EventKind.SYNCED,
  EventKind.FINISHED,
  EventKind.FAILED,
  EventKind.REFUSED,
];

/** The history without each thread's transactions before the one given for it. */
export function unsettled(history: readonly Event[], nextTransactions: readonly number[]): Event[] {
  const isPastSettled = new Set<number>();
  return history.filter(({ kind, thread, object, value }) => {
    if (kind === EventKind.DURABLE) return value >= nextTransactions[object];
    if (kind === EventKind.BEGIN && value >= nextTransactions[thread]) isPastSettled.add(thread);
    return isPastSettled.has(thread) || LASTING.includes(kind);
  });
}
