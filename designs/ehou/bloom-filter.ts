/** Odd constants with well-mixed bits, one for each hash. */
const MULTIPLIERS = [0x9e3779b1, 0x85ebca6b, 0xc2b2ae35];

/** A Bloom filter of 32-bit keys. It takes no memory while it is empty. */
export class BloomFilter {
  private bytes: Uint8Array | undefined = undefined;

  constructor(private readonly bits: number) {}

  add(key: number): void {
    this.bytes ??= new Uint8Array(Math.ceil(this.bits / 8));
    for (const bit of this.bitsOf(key)) this.bytes[bit >> 3] |= 1 << (bit & 7);
  }

  mayHave(key: number): boolean {
    const { bytes } = this;
    return bytes !== undefined && this.bitsOf(key).every((bit) => (bytes[bit >> 3] & (1 << (bit & 7))) !== 0);
  }

  clear(): void {
    this.bytes = undefined;
  }

  private bitsOf(key: number): number[] {
    return MULTIPLIERS.map((multiplier) =>
      Math.floor(((Math.imul(key, multiplier) >>> 0) / 2 ** 32) * this.bits),
    );
  }
}
