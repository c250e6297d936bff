/** A seeded stream of random numbers (the sfc32 generator). Streams with different names are independent. */
export class Random {
  private readonly state = new Int32Array(4);

  constructor(seed: number, stream: string) {
    const { state } = this;
    state.set([0x9e3779b9, seed, Math.floor(seed / 2 ** 32), 1]);
    for (let i = 0; i < stream.length; i++) {
      state[0] ^= stream.charCodeAt(i);
      this.uint32();
    }
    for (let i = 0; i < 15; i++) this.uint32();
  }

  uint32(): number {
    const { state } = this;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result >>> 0;
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    return this.uint32() / 2 ** 32;
  }

  /** A whole number in [0, bound). */
  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  pick<const T>(...values: T[]): T {
    return values[this.below(values.length)];
  }

  bytes(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let i = 0; i < length; i++) bytes[i] = this.uint32();
    return bytes;
  }
}
