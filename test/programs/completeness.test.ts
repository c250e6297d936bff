import { expect, test } from 'vitest';
import { Random } from '../../machine/random.js';
import { explore } from './explore.js';
import { allowedImages } from './persistency-rules.js';

const PROGRAMS = Number(process.env.BROWNOUT_PROGRAMS ?? 3);
const NAMES =
  'store store store store store storeNt storeNt exchange clwb clwb clflushopt clflush sfence sfence mfence'.split(
    ' ',
  );
/** Words 0 and 1 share a line. */
const WORDS = [0, 0, 1, 8, 8, 16, 24];

function drawOperations(seed) {
  const random = new Random(seed, 'operations');
  const length = random.pick(4, 6, 7, 8, 8, 8);
  return Array.from({ length }, () => ({ name: random.pick(...NAMES), word: random.pick(...WORDS) }));
}

async function recoveredImages(operations, words) {
  const images = new Set();
  function* thread(cpu, pm) {
    for (const [i, { name, word }] of operations.entries()) yield* cpu[name](pm + 8 * word, i + 1);
  }
  function* recover(cpu, pm) {
    const values = [];
    for (const word of words) values.push(yield* cpu.load(pm + 8 * word));
    images.add(values.join());
  }
  expect((await explore({ threads: [thread], recover })).verdict).toBe('ok');
  return images;
}

async function expectComplete(operations) {
  const words = [...new Set(operations.map(({ word }) => word))].sort((a, b) => a - b);
  const allowed = [...allowedImages(operations, words)];
  const found = [...(await recoveredImages(operations, words))];
  const missed = allowed.filter((image) => !found.includes(image));
  const forbidden = found.filter((image) => !allowed.includes(image));
  const listing = operations.map(({ name, word }) => `${name} ${word}`).join('; ');
  expect({ missed, forbidden }, listing).toEqual({ missed: [], forbidden: [] });
  return found.length;
}

test('eight stores to eight lines leave all 256 images', async () => {
  const stores = Array.from({ length: 8 }, (_, line) => ({ name: 'store', word: 8 * line }));
  expect(await expectComplete(stores)).toBe(256);
});

test('a store to the line of a non-temporal store does not complete it', async () => {
  const operations = [
    { name: 'storeNt', word: 0 },
    { name: 'store', word: 1 },
    { name: 'store', word: 8 },
  ];
  expect(await expectComplete(operations)).toBe(6);
});

test.each(Array.from({ length: PROGRAMS }, (_, seed) => seed))(
  'program %i leaves exactly the images that the rules allow',
  async (seed) => {
    await expectComplete(drawOperations(seed));
  },
);
