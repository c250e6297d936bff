import type { Paper } from './claim.js';
import type { Design } from './design.js';
import { lad, ladBase } from './lad/lad.js';
import { flushOnly } from './references/flush-only.js';
import { htm } from './references/htm.js';
import { volatile } from './references/volatile.js';
import { ccHtm } from './spht/cc-htm.js';
import { dudetm } from './spht/dudetm.js';
import { nvHtm } from './spht/nv-htm.js';
import { sphtBl, sphtFl, sphtNl } from './spht/spht.js';
import { redo } from './undo-redo-cow/redo.js';
import { undo } from './undo-redo-cow/undo.js';

export const DESIGNS: readonly Design[] = [
  volatile,
  htm,
  flushOnly,
  undo,
  redo,
  lad,
  ladBase,
  sphtNl,
  sphtFl,
  sphtBl,
  nvHtm,
  dudetm,
  ccHtm,
];

export const PAPERS: readonly Paper[] = [...new Set(DESIGNS.flatMap(({ paper }) => paper ?? []))];

/** Those that promise to survive a power loss. */
export const CRASH_SAFE: readonly Design[] = DESIGNS.filter(({ durability }) => durability !== 'none');
