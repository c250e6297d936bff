import { AddressMap } from './address-map.js';
import type { Description } from './description.js';
import { Topology } from './topology.js';

/** The facts about a machine that all its actors know. None changes after the first boot. */
export interface Machine {
  readonly description: Description;
  readonly topology: Topology;
  readonly addressMap: AddressMap;
}

export function layOutMachine(description: Description): Machine {
  const topology = new Topology(description);
  return { description, topology, addressMap: new AddressMap(description, topology) };
}
