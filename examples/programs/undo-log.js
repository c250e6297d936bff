// An undo log makes a transfer between two accounts atomic. Recovery is itself safe from a power loss: it retires
// the log only after the old balances are back in NVM.
const ACCOUNTS = [0, 64];
const SAVED = [128, 136];
const LOG_IS_VALID = 192;
const TOTAL = 100;

function* persist(cpu, ...addresses) {
  for (const address of addresses) yield* cpu.clwb(address);
  yield* cpu.sfence();
}

function* markLog(cpu, pm, isValid) {
  yield* cpu.store(pm + LOG_IS_VALID, isValid ? 1 : 0);
  yield* persist(cpu, pm + LOG_IS_VALID);
}

function* loadPair(cpu, pm, offsets) {
  return [yield* cpu.load(pm + offsets[0]), yield* cpu.load(pm + offsets[1])];
}

function* storePair(cpu, pm, offsets, values) {
  yield* cpu.store(pm + offsets[0], values[0]);
  yield* cpu.store(pm + offsets[1], values[1]);
}

function* setBalances(cpu, pm, balances) {
  yield* storePair(cpu, pm, ACCOUNTS, balances);
  yield* persist(cpu, pm + ACCOUNTS[0], pm + ACCOUNTS[1]);
}

function* transfer(cpu, pm, amount) {
  const [from, to] = yield* loadPair(cpu, pm, ACCOUNTS);
  yield* storePair(cpu, pm, SAVED, [from, to]);
  yield* persist(cpu, pm + SAVED[0]); // Both words lie in one line.
  yield* markLog(cpu, pm, true);
  yield* setBalances(cpu, pm, [from - amount, to + amount]);
  yield* markLog(cpu, pm, false);
}

export default {
  *setup(cpu, pm) {
    yield* storePair(cpu, pm, ACCOUNTS, [TOTAL, 0]);
  },

  threads: [
    function* (cpu, pm) {
      yield* transfer(cpu, pm, 30);
      yield* transfer(cpu, pm, 20);
    },
  ],

  *recover(cpu, pm) {
    if ((yield* cpu.load(pm + LOG_IS_VALID)) === 1) {
      const saved = yield* loadPair(cpu, pm, SAVED);
      yield* setBalances(cpu, pm, saved);
      yield* markLog(cpu, pm, false);
    }
    const [from, to] = yield* loadPair(cpu, pm, ACCOUNTS);
    if (from + to !== TOTAL) throw new Error(`the accounts hold ${from} and ${to}, not ${TOTAL} in all`);
  },
};
