// Counters and their total. The total follows from the counters, so it is stored lazily and recomputed after a power loss.
const COUNTERS = 4;
const TOTAL = 64; // on a line of its own: one eager store would make the whole line eager

function* sumOfCounters(tx) {
  let sum = 0;
  for (let i = 0; i < COUNTERS; i++) sum += yield* tx.read(tx.root, 8 * i);
  return sum;
}

function* increment(tx, counter) {
  yield* tx.lock(tx.root, 'exclusive');
  yield* tx.write(tx.root, 8 * counter, (yield* tx.read(tx.root, 8 * counter)) + 1);
  yield* tx.write(tx.root, TOTAL, yield* sumOfCounters(tx), 'lazy');
}

export default {
  *load(tx) {
    const root = yield* tx.allocate(TOTAL + 8);
    yield* tx.writeBytes(root, 0, new Uint8Array(TOTAL + 8));
    return root;
  },

  thread({ random }) {
    return () => {
      const counter = random.below(COUNTERS);
      return { label: 'increment', body: (tx) => increment(tx, counter) };
    };
  },

  *repair(tx) {
    yield* tx.write(tx.root, TOTAL, yield* sumOfCounters(tx));
  },

  *check(tx) {
    return (yield* tx.read(tx.root, TOTAL)) === (yield* sumOfCounters(tx));
  },
};
