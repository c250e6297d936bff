import type { Design } from '../design.js';
import { uhtm, uhtmLlcBounded } from './uhtm.js';

export const uhtmDesigns: readonly Design[] = [uhtm, uhtmLlcBounded];
