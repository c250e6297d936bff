import { InputError } from '../../machine/errors.js';
import { type Assignment, type Drawn, type Fields, parseFields, type Values } from '../../machine/fields.js';
import type { Random } from '../../machine/random.js';
import type { TransactionalWorkload, WorkloadDefinition } from '../workload.js';

export const GIB = 2 ** 30;
export const MAX_INITIAL_BYTES = 2 * GIB;

/** Real structures have up to thirty times the cost of `bank` for each seed. */
const CRASH_SEEDS = 10;

interface Parts<F extends Fields> {
  readonly id: string;
  readonly summary: string;
  readonly properties: F;
  /** Little data, for an exploration. */
  draw(random: Random): Drawn;
  /** Throws an InputError for properties that do not go together. */
  build(properties: Values<F>, seed: number): TransactionalWorkload;
}

export function defineWorkload<F extends Fields>(parts: Parts<F>): WorkloadDefinition {
  const { id, summary, properties } = parts;
  const create = (assignments: readonly Assignment[], seed: number): TransactionalWorkload =>
    withinLimit(id, parts.build(parseFields(properties, assignments, `property of ${id}`), seed));
  return {
    id,
    summary,
    properties,
    crashSeeds: CRASH_SEEDS,
    create: (assignments, _warn, seed) => create(assignments, seed),
    drawProperties(random, given) {
      // Each drawn value is kept only if it suits the user's own and those before it.
      const kept: Assignment[] = [];
      for (const [key, value] of Object.entries(parts.draw(random))) {
        const drawn = { key, value: String(value), origin: 'the seed' };
        if (isAccepted(() => create([...kept, drawn, ...given], 0))) kept.push(drawn);
      }
      return Object.fromEntries(kept.map(({ key, value }) => [key, value]));
    },
  };
}

function isAccepted(attempt: () => unknown): boolean {
  try {
    attempt();
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function withinLimit(id: string, workload: TransactionalWorkload): TransactionalWorkload {
  const { initialBytes } = workload.heap;
  if (initialBytes <= MAX_INITIAL_BYTES) return workload;
  const needed = Math.ceil((10 * initialBytes) / GIB) / 10;
  throw new InputError(
    `-p: these sizes give ${id} ${needed} GiB of data, but the emulator loads at most ${MAX_INITIAL_BYTES / GIB} GiB`,
  );
}
