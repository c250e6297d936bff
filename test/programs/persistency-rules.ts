/**
 * The images that x86's persistency rules allow one thread, worked out without the machine. An operation is
 * `{ name, word }`, with eight words to a line. The store at index i writes i + 1.
 */
const STORES = ['store', 'storeNt', 'exchange'];
const FENCES = ['sfence', 'mfence', 'exchange'];

const lineOf = ({ word }) => Math.floor(word / 8);

/** Whether the store at `later` can persist only after the one at `earlier` has. */
function isOrdered(operations, earlier, later) {
  const store = operations[earlier];
  if (lineOf(store) === lineOf(operations[later])) return true;
  let isUnderWay = store.name === 'storeNt';
  for (const operation of operations.slice(earlier + 1, later + 1)) {
    const isSameLine = lineOf(operation) === lineOf(store);
    if (operation.name === 'clflush' && isSameLine) return true;
    if (FENCES.includes(operation.name) && isUnderWay) return true;
    if (['clwb', 'clflushopt'].includes(operation.name) && isSameLine) isUnderWay = true;
  }
  return false;
}

/** Each image is the values of `words`, joined by commas. */
export function allowedImages(operations, words) {
  const stores = [...operations.keys()].filter((i) => STORES.includes(operations[i].name));
  const images = new Set();
  for (let subset = 0; subset < 2 ** stores.length; subset++) {
    const kept = stores.filter((_, bit) => subset & (1 << bit));
    const lost = stores.filter((store) => !kept.includes(store));
    if (kept.some((later) => lost.some((i) => i < later && isOrdered(operations, i, later)))) continue;
    images.add(words.map((word) => (kept.findLast((i) => operations[i].word === word) ?? -1) + 1).join());
  }
  return images;
}
