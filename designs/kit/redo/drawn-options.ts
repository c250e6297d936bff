import type { Drawn } from '../../../machine/fields.js';
import type { Random } from '../../../machine/random.js';

/** Logs that wrap after a few transactions, and few retries, since tiny caches abort most attempts. */
export function drawLogs(random: Random, smallestBytes: number): Drawn {
  return {
    logSize: smallestBytes * random.pick(1, 1, 2, 256),
    retries: random.pick(0, 1, 2, 4, 10),
    chunkSize: random.pick(64, 64, 4096),
  };
}

export function drawTrigger(random: Random): Drawn {
  return { replay: random.pick('background', 'background', 'full') };
}
