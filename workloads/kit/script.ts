/** For a thread whose next transaction depends on what the last one found. */
import type { Transaction, TransactionSource } from '../../runtime/transaction.js';

/** A thread's own code, between its transactions. Its variables are the thread's stack, and go with the power. */
export type Script<T> = Generator<Transaction, T, unknown>;

/** Runs a transaction from a script, and returns what its body returned. */
export function* commit<T>(transaction: Transaction<T>): Script<T> {
  return (yield transaction) as T;
}

export function sourceOf(script: Script<never>): TransactionSource {
  return (outcome) => script.next(outcome).value;
}
