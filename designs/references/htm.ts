import { LINE_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Design, Thread } from '../design.js';
import { type ArenaHeap, reserveArenaHeap } from '../kit/arena-allocator.js';
import { ElidedLock, FALLBACK_PROBE, retriesOption } from '../kit/elided-lock.js';
import { InPlaceSession, inPlaceData } from '../kit/in-place-session.js';

/** An abort needs no step of its own: the hardware has taken back every store, the allocator's too. */
class HtmSession extends InPlaceSession {
  constructor(
    thread: Thread,
    heap: ArenaHeap,
    private readonly lock: ElidedLock,
  ) {
    super(thread.cpu, heap, thread.index);
  }

  override begin(): Program<void> {
    return this.lock.enter();
  }

  override commit(): Program<void> {
    return this.lock.leave();
  }
}

const options = { retries: retriesOption };

export const htm: Design<typeof options> = {
  id: 'htm',
  summary: 'hardware transactions with a global lock to fall back on: not crash-safe',
  sheet: null,
  isolation: 'serializable',
  durability: 'none',
  domains: ['adr', 'media', 'eadr'],
  options,
  mutants: [],
  probes: FALLBACK_PROBE,
  counters: ['fallbacks'],
  install(setup) {
    const heap = reserveArenaHeap(setup);
    const lock = setup.machine.addressMap.reserve(LINE_BYTES, { medium: 'dram' });
    return {
      ...inPlaceData(heap),
      session: (thread) => new HtmSession(thread, heap, new ElidedLock(thread, lock, setup.options.retries)),
    };
  },
};
