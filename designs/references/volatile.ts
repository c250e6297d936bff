import type { Design } from '../design.js';
import { reserveArenaHeap } from '../kit/arena-allocator.js';
import { InPlaceSession, inPlaceData } from '../kit/in-place-session.js';

/** The heap is in NVM, but only what the caches happen to evict ever gets there. */
export const volatile: Design = {
  id: 'volatile',
  summary: 'locks and plain stores: the speed to aim for, and not crash-safe',
  sheet: null,
  isolation: 'locks',
  durability: 'none',
  domains: ['adr', 'media', 'eadr'],
  options: {},
  mutants: [],
  probes: {},
  install(setup) {
    const heap = reserveArenaHeap(setup);
    return {
      ...inPlaceData(heap),
      session: ({ cpu, index }) => new InPlaceSession(cpu, heap, index),
    };
  },
};
