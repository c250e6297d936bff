/** Faults of the persistence domain itself. They change what the boot after a power loss finds in a queue. */
import type { Actor, ActorFactory, Counts } from '../../../machine/actor.js';
import { addRange, MASK_BYTES } from '../../../machine/byte-mask.js';
import { InputError } from '../../../machine/errors.js';
import type { Machine } from '../../../machine/machine.js';
import { type Region, WRITE_QUEUE_REGION } from '../../../machine/regions.js';
import { SavedLines } from '../../../machine/saved-lines.js';
import { sumCounts } from '../../../machine/tally.js';
import type { ActorId } from '../../../machine/topology.js';
import { selectActors } from '../input/actors.js';
import { type CheckedFault, isDamage } from './fault-spec.js';

export function damagedControllers({ action, values, where }: CheckedFault, machine: Machine): ActorId[] {
  if (machine.description.domain === 'media')
    throw new InputError(
      `${where(action)}: in the media domain no queue survives anyway; use --set domain=adr`,
    );
  const controllers = selectActors(values[action], machine.topology, where(action)).filter(
    ({ role }) => role === 'memctl',
  );
  if (controllers.length === 0)
    throw new InputError(`${where(action)}: expected a controller, such as memctl-0`);
  return controllers.map(({ id }) => id);
}

function failBattery(queue: SavedLines, keeps: number): Counts {
  const lost = queue.found.slice(keeps);
  for (const write of lost) queue.remove(write);
  return { queuedWritesLost: lost.length };
}

function tearNewest(queue: SavedLines, bytes: number): Counts {
  const newest = queue.found.at(-1);
  if (newest === undefined) return { linesTorn: 0 };
  const written = addRange(new Uint8Array(MASK_BYTES), 0, bytes);
  queue.replace(newest, { ...newest, mask: written.map((bits, i) => bits & (newest.mask?.[i] ?? bits)) });
  return { linesTorn: 1 };
}

function inflict({ action, values }: CheckedFault, region: Region): Counts {
  const queue = new SavedLines(region);
  return action === 'battery' ? failBattery(queue, values.keeps) : tearNewest(queue, values.bytes);
}

function withCounters(actor: Actor, more: Counts): Actor {
  return {
    begin: (phase) => actor.begin(phase),
    receive: (message) => actor.receive(message),
    copiesOf: (line) => actor.copiesOf(line),
    counters: () => ({ ...actor.counters(), ...more }),
    occupancy: () => actor.occupancy(),
    waits: () => actor.waits(),
  };
}

export function withDamage(createActor: ActorFactory, faults: readonly CheckedFault[]): ActorFactory {
  return (context) => {
    const { machine, seat, port } = context;
    const counts = faults
      .filter((fault) => isDamage(fault.action) && damagedControllers(fault, machine).includes(seat.id))
      .map((fault) => inflict(fault, port.region(WRITE_QUEUE_REGION)));
    return counts.length > 0 ? withCounters(createActor(context), sumCounts(counts)) : createActor(context);
  };
}
