import type { Snapshot } from '../../fabric/fabric.js';

/** The writes to the most-written block of any bank. */
export function worstWearOf({ actors }: Snapshot): number {
  const gauges = actors.flatMap(({ occupancy }) => Object.entries(occupancy));
  return Math.max(
    ...gauges.flatMap(([name, writes]) => (name.startsWith('mostWritesToABlock') ? writes : 0)),
  );
}
