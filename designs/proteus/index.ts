import type { Design } from '../design.js';
import { atom } from './atom/atom.js';
import { proteus } from './proteus.js';

export const proteusDesigns: readonly Design[] = [proteus, atom];
