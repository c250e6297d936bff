/** What a seed draws for an exploration: a machine that is tiny wherever the user has left it open. */
import { LINE_BYTES } from '../../../machine/bytes.js';
import { describeMachine } from '../../../machine/description.js';
import type { Assignment, Drawn } from '../../../machine/fields.js';
import type { Random } from '../../../machine/random.js';

/** In tiny caches no hardware transaction fits, and only its fallback would be tried. So some seeds get room. */
const ROOMY_SHARE = 0.4;
const ROOMY_CACHES = { l1: { sets: 16, ways: 4 }, llc: { sets: 32, ways: 8 } };

export function isSet(given: readonly Assignment[], key: string): boolean {
  return given.some((assignment) => assignment.key.toLowerCase() === key.toLowerCase());
}

/** The user's assignments, after those drawn values that they leave open. */
export function withDrawn(drawn: Drawn, given: readonly Assignment[]): Assignment[] {
  const open = Object.entries(drawn).filter(([key]) => !isSet(given, key));
  return [...open.map(([key, value]) => ({ key, value: String(value), origin: 'the seed' })), ...given];
}

function drawTinyCaches(random: Random): typeof ROOMY_CACHES {
  return {
    l1: { sets: random.pick(1, 1, 2, 16), ways: random.pick(1, 2, 4) },
    llc: { sets: random.pick(1, 4, 32), ways: random.pick(1, 2, 4) },
  };
}

/** The user's settings have been checked on the default machine, and the drawn ones are made to fit them. */
export function drawMachine(random: Random, given: readonly Assignment[], more: Drawn): Assignment[] {
  const checked = describeMachine(given);
  const isRoomy = random.fraction() < ROOMY_SHARE;
  const drawn: Record<string, number | string> = {
    sockets: random.pick(1, 1, 2),
    slices: random.pick(1, 2, 3),
    controllers: random.pick(1, 2, 3, 4),
    banks: random.pick(1, 2, 3),
    'core.storeBuffer': isRoomy ? 32 : random.pick(1, 2, 4, 32),
    'core.misses': random.pick(1, 2, 10),
    'core.flushes': random.pick(2, 4, 12),
    'core.combiningBuffers': random.pick(1, 2, 8),
    'llc.writeBacks': random.pick(1, 2, 16),
    'memctl.queue': random.pick(1, 2, 3, 5, 8, 64),
    'nvm.partitions': random.pick(1, 4),
    ...more,
  };
  const { l1, llc } = isRoomy ? ROOMY_CACHES : drawTinyCaches(random);
  // A slow resume lets every rival reach a transaction's lines before it commits, and so hides races.
  drawn['htm.suspendLatency'] = random.pick('1cycles', '1cycles', '175ns');
  // A size that the user has set may not suit other ways or more slices.
  if (isSet(given, 'llc.size')) drawn.slices = Math.min(Number(drawn.slices), checked.slices);
  const slices = isSet(given, 'slices') ? checked.slices : Number(drawn.slices);
  for (const [cache, { sets, ways }, parts] of [
    ['l1', l1, 1],
    ['llc', llc, slices],
  ] as const) {
    if (isSet(given, `${cache}.size`)) continue;
    drawn[`${cache}.ways`] = ways;
    drawn[`${cache}.size`] =
      parts * sets * LINE_BYTES * (isSet(given, `${cache}.ways`) ? checked[`${cache}.ways`] : ways);
  }
  if (isSet(given, 'numa.memory')) for (const key of ['sockets', 'controllers', 'banks']) delete drawn[key];
  return withDrawn(drawn, given);
}
