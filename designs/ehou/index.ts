import type { Design } from '../design.js';

export const ehouDesigns: readonly Design[] = [];
