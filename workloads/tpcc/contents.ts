/** The rows that TPC-C's transactions can change, for the digest. */
import { WORD_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import type { Emit } from '../kit/objects.js';
import { checkedEntries } from '../structures/keyed-store.js';
import { CUSTOMER, type Database, DISTRICT, HISTORY, LINE, ORDER, STOCK, TILL, WAREHOUSE } from './schema.js';

const DISTRICT_ROWS = [
  [DISTRICT.customers, CUSTOMER.size],
  [DISTRICT.orders, ORDER.isLocal + WORD_BYTES],
  [DISTRICT.lines, LINE.size],
] as const;

/** Rows are numbered as they come. That order follows from their keys and the structure, and not from any address. */
export function* emitRows(tx: Tx, database: Database, emit: Emit): Program<void> {
  let number = 0;
  const emitNext = (bytes: Uint8Array): void => emit(number++, bytes);
  for (let warehouse = 0; warehouse < database.scale.warehouses; warehouse++) {
    const stock = yield* tx.read(yield* database.warehouse(tx, warehouse), WAREHOUSE.stock);
    yield* emitIndex(tx, database, stock, STOCK.info, emitNext);
    for (let index = 0; index < database.scale.districts; index++) {
      const district = yield* database.district(tx, { warehouse, district: index });
      for (const [offset, length] of DISTRICT_ROWS)
        yield* emitIndex(tx, database, yield* tx.read(district, offset), length, emitNext);
      yield* emitHistory(tx, yield* tx.read(district, DISTRICT.till), emitNext);
    }
  }
}

function* emitIndex(
  tx: Tx,
  { structure }: Database,
  index: Ref,
  length: number,
  emit: (row: Uint8Array) => void,
): Program<void> {
  for (const row of (yield* checkedEntries(tx, structure, index)).values())
    emit(yield* tx.readBytes(row, 0, length));
}

function* emitHistory(tx: Tx, till: Ref, emit: (row: Uint8Array) => void): Program<void> {
  for (let row = yield* tx.read(till, TILL.history); row !== NULL; row = yield* tx.read(row, HISTORY.older))
    emit(yield* tx.readBytes(row, HISTORY.customer, HISTORY.data - HISTORY.customer));
}
