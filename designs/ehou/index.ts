import type { Design } from '../design.js';
import { ehou } from './ehou.js';

export const ehouDesigns: readonly Design[] = [ehou];
