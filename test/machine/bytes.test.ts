import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bytesOfWords, wordAt } from '../../machine/bytes.js';

it("stores every safe integer as little-endian two's complement", () => {
  const property = fc.property(fc.maxSafeInteger(), (value) => {
    const bytes = bytesOfWords(value);
    expect(Buffer.from(bytes).readBigInt64LE()).toBe(BigInt(value));
    expect(wordAt(bytes, 0)).toBe(value);
  });
  fc.assert(property, { seed: 1, examples: [[-1], [2 ** 32], [Number.MIN_SAFE_INTEGER]] });
});

it.each([1.5, 2 ** 53, Number.NaN, undefined, '1'])('refuses to store %s', (value) => {
  expect(() => bytesOfWords(value)).toThrow('a word must be a safe integer');
});

it('refuses to round a word that is too large', () => {
  expect(() => wordAt(Uint8Array.of(1, 0, 0, 0, 0, 0, 0x20, 0), 0)).toThrow('a safe integer cannot hold');
});
