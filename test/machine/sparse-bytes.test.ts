import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SparseBytes } from '../../machine/sparse-bytes.js';

const offsets = fc
  .tuple(fc.constantFrom(0, 4090, 2 ** 20 - 3, 2 ** 28 - 9, 2 ** 32 - 5, 2 ** 36 + 1), fc.nat(20))
  .map(([a, b]) => a + b);
const steps = fc.array(
  fc.record({
    copy: fc.nat(),
    fork: fc.boolean(),
    offset: offsets,
    bytes: fc.uint8Array({ maxLength: 90, size: 'max' }),
  }),
  { maxLength: 25 },
);

it('behaves as independent arrays, however it is forked and written', () => {
  const property = fc.property(steps, (all) => {
    const copies = [{ real: new SparseBytes(), model: new Map() }];
    for (const { copy, fork, offset, bytes } of all) {
      const { real, model } = copies[copy % copies.length];
      if (fork) copies.push({ real: real.fork(), model: new Map(model) });
      real.write(offset, bytes);
      for (const [i, byte] of bytes.entries()) model.set(offset + i, byte);
    }
    for (const { real, model } of copies) {
      const rebuilt = new SparseBytes();
      for (const page of real.pages()) rebuilt.write(page.offset, page.bytes);
      for (const { offset } of all) {
        const [read, reread] = [new Uint8Array(100), new Uint8Array(100)];
        real.read(offset, read);
        rebuilt.read(offset, reread);
        expect(read.join()).toBe(read.map((_, i) => model.get(offset + i) ?? 0).join());
        expect(reread.join()).toBe(read.join());
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
