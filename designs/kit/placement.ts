import type { Placement } from '../../machine/address-map.js';
import type { Machine } from '../../machine/machine.js';

/** The first so many sockets have controllers and banks of their own. */
export function socketsWithMemory({ description }: Machine): number {
  return Math.min(description.sockets, description.controllers, description.banks);
}

export function socketOfThread({ topology }: Machine, thread: number): number {
  return topology.seats[topology.cores[thread]].socket;
}

export function nearThread(machine: Machine, thread: number, medium: Placement['medium']): Placement {
  return { medium, socket: socketOfThread(machine, thread) % socketsWithMemory(machine) };
}
