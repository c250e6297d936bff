import type { Design } from '../design.js';

export const fwbDesigns: readonly Design[] = [];
