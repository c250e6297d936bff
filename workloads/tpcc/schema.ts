/**
 * TPC-C's tables. Text that no transaction looks into is filler of the specified length, money is in cents, and
 * warehouses, districts, customers and items count from 0.
 *
 * The totals that Payment changes are objects apart from the taxes that New-Order reads, so that the two need no lock
 * in common. A district's `book` covers its orders, new orders and order lines, and its `till` covers its history.
 */
import { setWordAt, WORD_BYTES } from '../../machine/bytes.js';
import type { Program } from '../../machine/program.js';
import type { Ref, Tx } from '../../runtime/transaction.js';
import { covered } from '../kit/covered.js';
import { entryOf } from '../kit/objects.js';
import { type KeyedStore, put } from '../structures/keyed-store.js';

export const ROOT = { warehouses: 0, items: 8 } as const;
/** `districts` is a table; `stock` is an index. */
export const WAREHOUSE = { tax: 0, till: 8, districts: 16, stock: 24, address: 32, size: 120 } as const;
/** `lastOrders` is a table by customer, and the rest from `customers` on are indexes. */
export const DISTRICT = {
  tax: 0,
  till: 8,
  book: 16,
  lastOrders: 24,
  customers: 32,
  names: 40,
  orders: 48,
  newOrders: 56,
  lines: 64,
  address: 72,
  size: 160,
} as const;
/** A warehouse's has only `ytd`. The history is a list, newest first. */
export const TILL = { ytd: 0, history: 8 } as const;
export const BOOK = { nextOrder: 0, nextDelivery: 8 } as const;
export const CUSTOMER = {
  balance: 0,
  ytdPayment: 8,
  payments: 16,
  deliveries: 24,
  id: 32,
  discount: 40,
  hasBadCredit: 48,
  name: 56,
  address: 96,
  data: 184,
  size: 688,
} as const;
/** `customer` is a number over all districts. */
export const HISTORY = { older: 0, customer: 8, amount: 16, date: 24, data: 32, size: 56 } as const;
export const ORDER = { customer: 0, date: 8, carrier: 16, lineCount: 24, isLocal: 32 } as const;
export const LINE = {
  item: 0,
  supplier: 8,
  deliveryDate: 16,
  quantity: 24,
  amount: 32,
  info: 40,
  size: 64,
} as const;
export const ITEM = { price: 0, name: 8, size: 88 } as const;
/** `info` has a piece for each district. */
export const STOCK = {
  quantity: 0,
  ytd: 8,
  orders: 16,
  remoteOrders: 24,
  info: 32,
  data: 272,
  size: 328,
} as const;
export const INFO_BYTES = LINE.size - LINE.info;

export const MAX_DISTRICTS = 10;
export const MAX_LINES = 15;
/** In place of a carrier or a date. */
export const NONE = 0;

export interface Scale {
  readonly warehouses: number;
  readonly districts: number;
  readonly customers: number;
  readonly items: number;
  readonly minLines: number;
  readonly maxLines: number;
}

export interface Place {
  readonly warehouse: number;
  readonly district: number;
}

export function lineKey(order: number, line: number): number {
  return order * (MAX_LINES + 1) + line;
}

/** At full scale 3,000 customers share 1,000 last names. */
export function namesIn({ customers }: Scale): number {
  return Math.ceil(customers / 3);
}

export function customerNumber(
  { districts, customers }: Scale,
  { warehouse, district }: Place,
  id: number,
): number {
  return (warehouse * districts + district) * customers + id;
}

/** These words, and then filler. */
export function rowOf(sizeBytes: number, ...words: number[]): Uint8Array {
  const row = new Uint8Array(sizeBytes).fill(0x61);
  for (const [index, word] of words.entries()) setWordAt(row, index * WORD_BYTES, word);
  return row;
}

/** Finds rows. It names no locks: an index either never changes, or is covered by a book. */
export class Database {
  constructor(
    readonly scale: Scale,
    readonly structure: KeyedStore,
  ) {}

  *warehouse(tx: Tx, warehouse: number): Program<Ref> {
    return yield* entryOf(tx, yield* tx.read(tx.root, ROOT.warehouses), warehouse);
  }

  *district(tx: Tx, { warehouse, district }: Place): Program<Ref> {
    return yield* entryOf(
      tx,
      yield* tx.read(yield* this.warehouse(tx, warehouse), WAREHOUSE.districts),
      district,
    );
  }

  /** In the index that `owner` holds at `offset`. */
  *find(tx: Tx, owner: Ref, offset: number, key: number): Program<Ref | undefined> {
    return yield* this.structure.get(covered(tx), yield* tx.read(owner, offset), key);
  }

  *row(tx: Tx, owner: Ref, offset: number, key: number): Program<Ref> {
    const row = yield* this.find(tx, owner, offset, key);
    if (row === undefined) throw new Error(`key ${key} is missing from an index`);
    return row;
  }

  *insert(tx: Tx, owner: Ref, offset: number, key: number, row: Ref): Program<void> {
    yield* put(covered(tx), this.structure, yield* tx.read(owner, offset), key, row);
  }

  *linesOf(tx: Tx, district: Ref, id: number, order: Ref): Program<Ref[]> {
    const lines: Ref[] = [];
    const count = yield* tx.read(order, ORDER.lineCount);
    for (let line = 0; line < count; line++)
      lines.push(yield* this.row(tx, district, DISTRICT.lines, lineKey(id, line)));
    return lines;
  }
}
