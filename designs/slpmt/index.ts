import type { Design } from '../design.js';

export const slpmtDesigns: readonly Design[] = [];
