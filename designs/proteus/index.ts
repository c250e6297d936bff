import type { Design } from '../design.js';

export const proteusDesigns: readonly Design[] = [];
