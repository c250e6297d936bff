/** The papers name no hash functions. These multiply by odd constants with well-mixed bits, and keep the top bits. */
const MULTIPLIERS = [0x9e3779b1, 0x85ebca6b, 0xc2b2ae35];

/** A Bloom filter of 32-bit keys. It takes no memory while it is empty. */
export class BloomFilter {
  private bytes: Uint8Array | undefined = undefined;

  constructor(
    private readonly bits: number,
    private readonly hashes: 1 | 2 | 3,
  ) {}

  add(key: number): void {
    this.bytes ??= new Uint8Array(Math.ceil(this.bits / 8));
    for (let hash = 0; hash < this.hashes; hash++) {
      const bit = this.bitOf(key, hash);
      this.bytes[bit >> 3] |= 1 << (bit & 7);
    }
  }

  mayHave(key: number): boolean {
    if (this.bytes === undefined) return false;
    for (let hash = 0; hash < this.hashes; hash++) {
      const bit = this.bitOf(key, hash);
      if ((this.bytes[bit >> 3] & (1 << (bit & 7))) === 0) return false;
    }
    return true;
  }

  clear(): void {
    this.bytes = undefined;
  }

  private bitOf(key: number, hash: number): number {
    return Math.floor(((Math.imul(key, MULTIPLIERS[hash]) >>> 0) / 2 ** 32) * this.bits);
  }
}
