const TWO_TO_32 = 2 ** 32;
/** The 64-bit FNV prime is 2^40 plus this. */
const PRIME_LOW = 0x1b3;

/** The low 53 bits of FNV-1a 64 over a number's eight little-endian bytes, worked in 32-bit halves. */
export function fnvHash(value: number): number {
  let high = 0xcbf29ce4;
  let low = 0x84222325;
  let rest = value;
  for (let i = 0; i < 8; i++) {
    low = (low ^ (rest & 0xff)) >>> 0;
    rest = Math.floor(rest / 256);
    const product = low * PRIME_LOW;
    high = (Math.imul(high, PRIME_LOW) + (low << 8) + Math.floor(product / TWO_TO_32)) | 0;
    low = product >>> 0;
  }
  return (high & 0x1fffff) * TWO_TO_32 + low;
}
