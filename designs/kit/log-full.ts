import type { Wait } from '../../machine/actor.js';
import { formatSize } from '../../machine/units-of-measure.js';

/** Why a transaction is refused, for a design with the option `logSize`. */
export function logFullText(logBytes: number, log = 'an undo log'): string {
  return `it does not fit ${log} of ${formatSize(logBytes)}; try --option logSize=${formatSize(logBytes * 4)}`;
}

/** Hardware that cannot abort stalls, and says this. The run then cuts the power, and checks that nothing is left. */
export function waitForLogSpace(logBytes: number, log?: string): Wait {
  return { text: logFullText(logBytes, log), outOfSpace: true };
}
