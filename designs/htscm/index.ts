import type { Design } from '../design.js';
import { htscm, htscmEarly } from './htscm.js';

export const htscmDesigns: readonly Design[] = [htscm, htscmEarly];
