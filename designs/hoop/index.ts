import type { Design } from '../design.js';
import { hoop } from './hoop.js';
import { lsm } from './lsm/lsm.js';

export const hoopDesigns: readonly Design[] = [hoop, lsm];
