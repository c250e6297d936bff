import type { Design } from '../design.js';

export const hoopDesigns: readonly Design[] = [];
