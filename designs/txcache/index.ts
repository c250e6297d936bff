import type { Design } from '../design.js';
import { kiln } from './kiln.js';
import { txcache } from './txcache.js';

export const txcacheDesigns: readonly Design[] = [txcache, kiln];
