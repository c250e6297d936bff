import { InputError, unknownName } from '../../../machine/errors.js';
import type { Seat, Topology } from '../../../machine/topology.js';

function namesOf({ name, role, socket }: Seat): string[] {
  return [name, `${role}-*`, `socket-${socket}`, 'all'];
}

/** A word is an actor's name, or `memctl-*`, `socket-1` or `all`. Spaces, commas or plus signs part the words. */
export function selectActors(words: string, { seats }: Topology, where: string): Seat[] {
  const wanted = words
    .toLowerCase()
    .split(/[\s,+]+/)
    .filter(Boolean);
  const known = [...new Set(seats.flatMap(namesOf))];
  const unknown = wanted.length === 0 ? '' : wanted.find((word) => !known.includes(word));
  if (unknown !== undefined) throw new InputError(`${where}: ${unknownName('actor', unknown, known)}`);
  return seats.filter((seat) => namesOf(seat).some((name) => wanted.includes(name)));
}
