import type { Slot } from '../../machine/cache-array.js';
import { NOBODY } from '../../machine/message.js';
import { lastingArray } from '../../machine/slab.js';
import type { ActorId } from '../../machine/topology.js';

/** For each line of a slice, the cores whose L1 may hold it: one bit for each core. */
export class Holders {
  private readonly words: number;
  private readonly bits: Int32Array;

  constructor(slots: number, cores: number) {
    this.words = Math.ceil(cores / 32);
    this.bits = lastingArray<Int32Array>(Int32Array, slots * this.words);
  }

  add(slot: Slot, core: ActorId): void {
    this.bits[slot * this.words + (core >> 5)] |= 1 << core;
  }

  clear(slot: Slot): void {
    for (let word = 0; word < this.words; word++) this.bits[slot * this.words + word] = 0;
  }

  /** The first holder whose number is `from` or more, or NOBODY. */
  next(slot: Slot, from: ActorId): ActorId {
    for (let word = from >> 5; word < this.words; word++) {
      const bits = this.bits[slot * this.words + word] & (word === from >> 5 ? -1 << from : -1);
      if (bits !== 0) return word * 32 + 31 - Math.clz32(bits & -bits);
    }
    return NOBODY;
  }

  isOnly(slot: Slot, core: ActorId): boolean {
    if (this.words === 1) return core !== NOBODY && this.bits[slot] === 1 << core;
    return core !== NOBODY && this.next(slot, 0) === core && this.next(slot, core + 1) === NOBODY;
  }
}
