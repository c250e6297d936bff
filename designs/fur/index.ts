import type { Design } from '../design.js';
import { furOpa, furSi } from './fur.js';
import { sphtSiHtm } from './spht-si-htm.js';

export const furDesigns: readonly Design[] = [furOpa, furSi, sphtSiHtm];
