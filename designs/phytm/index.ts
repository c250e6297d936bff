import type { Design } from '../design.js';
import { phtm, phytm, twoPhaseLocking } from './phytm.js';

export const phytmDesigns: readonly Design[] = [phytm, phtm, twoPhaseLocking];
