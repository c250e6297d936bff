import type { Design } from '../design.js';
import { fwb, hwl } from './fwb.js';

export const fwbDesigns: readonly Design[] = [fwb, hwl];
