import type { Paper } from '../claim.js';
export const paper: Paper = { id: 'txcache', title: '', machines: [], scale: '', claims: [] };
