import type { Design } from '../design.js';
import { ptm } from './ptm.js';

export const ptmDesigns: readonly Design[] = [ptm];
