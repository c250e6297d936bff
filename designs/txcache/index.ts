import type { Design } from '../design.js';

export const txcacheDesigns: readonly Design[] = [];
