import type { Drawn } from '../../machine/fields.js';
import type { Random } from '../../machine/random.js';
import { paper } from './claims.js';

/** The isolation wait matters only where a reader lasts as long as a whole writer, which a short one rarely does. */
function drawProperties(random: Random): Record<string, Drawn> {
  const longReaders = { audits: 0.5, auditCycles: random.pick(3000, 30_000) };
  return { bank: random.pick<Drawn>({}, longReaders) };
}

/** Readers abort writers too, so with few retries hardly any writer would commit in the hardware. */
export function drawRetries(random: Random): number {
  return random.pick(0, 1, 4, 10, 10, 10);
}

/** What all designs of "FUR: Fast and Unlimited Reads on Persistent Memory Transactions" declare. They run on POWER9's HTM. */
export const FAMILY = {
  sheet: 'fur',
  paper,
  durability: 'immediate',
  domains: ['adr', 'media', 'eadr'],
  needs: { 'htm.suspend': true, 'htm.rollbackOnly': true, 'htm.commitFences': false },
  drawProperties,
} as const;
