import type { Design } from '../design.js';
import { ede } from './ede/ede.js';
import { slpmt } from './slpmt.js';

export const slpmtDesigns: readonly Design[] = [slpmt, ede];
