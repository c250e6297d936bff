import { AddressMap } from './address-map.js';
import type { Description } from './description.js';
import { Topology } from './topology.js';

/** The facts about a machine that all its actors know. None changes after the first boot. */
export interface Machine {
  readonly description: Description;
  readonly topology: Topology;
  readonly addressMap: AddressMap;
}

/** An exploration lays out one machine for each of thousands of boots. */
const topologies = new WeakMap<Description, Topology>();

export function layOutMachine(description: Description): Machine {
  const topology = topologies.get(description) ?? new Topology(description);
  topologies.set(description, topology);
  return { description, topology, addressMap: new AddressMap(description, topology) };
}
