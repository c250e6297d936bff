import type { Design } from '../design.js';

export const sspDesigns: readonly Design[] = [];
