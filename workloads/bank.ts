import { bytesOfWords, LINE_BYTES, roundUp, WORD_BYTES } from '../machine/bytes.js';
import { InputError } from '../machine/errors.js';
import { count, parseFields } from '../machine/fields.js';
import type { Program } from '../machine/program.js';
import type { Random } from '../machine/random.js';
import type { Ref, Transaction, Tx } from '../runtime/transaction.js';
import type { ThreadPlan, TransactionalWorkload, WorkloadDefinition } from './workload.js';

const PROPERTIES = {
  accounts: count(64, 'accounts, each on a line of its own', { min: 2, max: 2 ** 24 }),
  writes: count(2, 'accounts that one transaction changes', { min: 1, max: 2 ** 19 }),
};

const OPENING_BALANCE = 1_000_000;
/** Amounts are many, so that a lost transfer rarely leaves a balance that some other history would. */
const MAX_AMOUNT = 10_000;

// An account. With `writes=1` there is nobody to pay, so money comes in from outside, and is noted as such.
const BALANCE = 0;
const DEPOSITED = 8;
const ACCOUNT_BYTES = 16;

/** The root is a table of the accounts, which never changes. Balances may go below zero. */
class Bank implements TransactionalWorkload {
  readonly kind = 'transactions';
  readonly defaultTransactions = 1000;
  readonly heap;

  constructor(
    private readonly accounts: number,
    private readonly writes: number,
  ) {
    const initialBytes = accounts * LINE_BYTES + roundUp(accounts * WORD_BYTES, LINE_BYTES);
    this.heap = { initialBytes, bytesPerTransaction: 0 };
  }

  *load(tx: Tx): Program<Ref> {
    const table = yield* tx.allocate(this.accounts * WORD_BYTES);
    for (let number = 0; number < this.accounts; number++) {
      const account = yield* tx.allocate(ACCOUNT_BYTES);
      yield* tx.writeBytes(account, BALANCE, bytesOfWords(OPENING_BALANCE, 0));
      yield* tx.write(table, number * WORD_BYTES, account);
    }
    return table;
  }

  thread({ random }: ThreadPlan): () => Transaction {
    return () => {
      const numbers = this.drawAccounts(random);
      const amount = 1 + random.below(MAX_AMOUNT);
      if (this.writes === 1)
        return { label: 'deposit', readOnly: false, body: (tx) => deposit(tx, numbers[0], amount) };
      return { label: 'transfer', readOnly: false, body: (tx) => transfer(tx, numbers, amount) };
    };
  }

  /** Floyd's sampling: distinct accounts, with one draw for each. */
  private drawAccounts(random: Random): number[] {
    const drawn = new Set<number>();
    for (let last = this.accounts - this.writes; last < this.accounts; last++) {
      const number = random.below(last + 1);
      drawn.add(drawn.has(number) ? last : number);
    }
    return [...drawn];
  }

  *check(tx: Tx): Program<void> {
    let expected = this.accounts * OPENING_BALANCE;
    let total = 0;
    for (let number = 0; number < this.accounts; number++) {
      const account = yield* accountOf(tx, number);
      total += yield* tx.read(account, BALANCE);
      expected += yield* tx.read(account, DEPOSITED);
    }
    if (total !== expected) throw new Error(`the balances add up to ${total}, not ${expected}`);
  }

  *contents(tx: Tx, emit: (key: number, value: Uint8Array) => void): Program<void> {
    for (let number = 0; number < this.accounts; number++) {
      emit(number, yield* tx.readBytes(yield* accountOf(tx, number), BALANCE, WORD_BYTES));
    }
  }
}

function accountOf(tx: Tx, number: number): Program<Ref> {
  return tx.read(tx.root, number * WORD_BYTES);
}

/** The first account pays the amount to each of the others. */
function* transfer(tx: Tx, numbers: readonly number[], amount: number): Program<void> {
  const accounts: Ref[] = [];
  for (const number of numbers) {
    const account = yield* accountOf(tx, number);
    yield* tx.lock(account, 'exclusive');
    accounts.push(account);
  }
  for (const [i, account] of accounts.entries()) {
    const change = i === 0 ? -amount * (accounts.length - 1) : amount;
    yield* tx.write(account, BALANCE, (yield* tx.read(account, BALANCE)) + change);
  }
}

function* deposit(tx: Tx, number: number, amount: number): Program<void> {
  const account = yield* accountOf(tx, number);
  yield* tx.lock(account, 'exclusive');
  const balance = yield* tx.read(account, BALANCE);
  const deposited = yield* tx.read(account, DEPOSITED);
  yield* tx.writeBytes(account, BALANCE, bytesOfWords(balance + amount, deposited + amount));
}

export const bank: WorkloadDefinition = {
  id: 'bank',
  summary: 'transfers between accounts, whose total must not change',
  properties: PROPERTIES,
  create(properties) {
    const { accounts, writes } = parseFields(PROPERTIES, properties, 'property');
    if (writes > accounts) {
      throw new InputError(
        `-p: writes=${writes} is more than the ${accounts} accounts; add -p accounts=${writes}`,
      );
    }
    return new Bank(accounts, writes);
  },
};
