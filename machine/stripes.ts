/** The names of locks are hashed to a table of fixed size. */
import { LINE_BYTES } from './bytes.js';

export const STRIPES = 8192;

/** Names are mostly addresses of whole lines, but may be small numbers too. */
export function stripeOf(name: number, stripes = STRIPES): number {
  const mixed = Math.imul((name / LINE_BYTES) ^ (name << 20), 0x9e3779b1) >>> 0;
  return Math.floor((mixed / 2 ** 32) * stripes);
}
