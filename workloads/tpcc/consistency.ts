/** TPC-C's twelve consistency conditions (clause 3.3.2), and that the stock accounts for all that was ordered. */
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import { expectEqual, readWords } from '../kit/objects.js';
import { checkedEntries } from '../structures/keyed-store.js';
import {
  BOOK,
  CUSTOMER,
  customerNumber,
  type Database,
  DISTRICT,
  HISTORY,
  LINE,
  lineKey,
  NONE,
  ORDER,
  type Place,
  STOCK,
  TILL,
  WAREHOUSE,
} from './schema.js';

function condition(numbers: string, what: string, { warehouse, district }: Partial<Place>): string {
  const where = district === undefined ? '' : `district ${district} of `;
  return `condition ${numbers}: ${what} in ${where}warehouse ${warehouse}`;
}

export class Audit {
  /** By the customer's number over all districts. */
  private readonly paid: Float64Array;
  private readonly delivered: Float64Array;
  /** The quantity that has been ordered of each warehouse since it was loaded. */
  private readonly ordered: Float64Array;

  constructor(
    private readonly tx: Tx,
    private readonly database: Database,
  ) {
    const { warehouses, districts, customers } = database.scale;
    this.paid = new Float64Array(warehouses * districts * customers);
    this.delivered = new Float64Array(this.paid.length);
    this.ordered = new Float64Array(warehouses);
  }

  /** Payments and orders cross warehouses, so customers and stock are judged once all have been added up. */
  *run(): Program<void> {
    const { warehouses, districts } = this.database.scale;
    for (let warehouse = 0; warehouse < warehouses; warehouse++) yield* this.checkWarehouse(warehouse);
    for (let warehouse = 0; warehouse < warehouses; warehouse++) {
      yield* this.checkStock(warehouse);
      for (let district = 0; district < districts; district++)
        yield* this.checkCustomers({ warehouse, district });
    }
  }

  private *rowsOf(owner: Ref, offset: number): Program<Map<number, Ref>> {
    return yield* checkedEntries(this.tx, this.database.structure, yield* this.tx.read(owner, offset));
  }

  private *checkWarehouse(warehouse: number): Program<void> {
    const { tx, database } = this;
    let total = 0;
    for (let district = 0; district < database.scale.districts; district++) {
      total += yield* this.checkedTill({ warehouse, district });
      yield* this.checkBook({ warehouse, district });
    }
    const till = yield* tx.read(yield* database.warehouse(tx, warehouse), WAREHOUSE.till);
    expectEqual(condition('1 and 8', 'W_YTD', { warehouse }), yield* tx.read(till, TILL.ytd), total);
  }

  /** Returns the district's takings. */
  private *checkedTill(place: Place): Program<number> {
    const { tx } = this;
    const till = yield* tx.read(yield* this.database.district(tx, place), DISTRICT.till);
    let total = 0;
    for (
      let row = yield* tx.read(till, TILL.history);
      row !== NULL;
      row = yield* tx.read(row, HISTORY.older)
    ) {
      const [customer, amount] = yield* readWords(tx, row, HISTORY.customer, 2);
      this.paid[customer] += amount;
      total += amount;
    }
    expectEqual(condition('9', 'D_YTD', place), yield* tx.read(till, TILL.ytd), total);
    return total;
  }

  private *checkBook(place: Place): Program<void> {
    const { tx } = this;
    const district = yield* this.database.district(tx, place);
    const [next, firstNew] = yield* readWords(tx, yield* tx.read(district, DISTRICT.book), BOOK.nextOrder, 2);
    const orders = yield* this.rowsOf(district, DISTRICT.orders);
    const newOrders = yield* this.rowsOf(district, DISTRICT.newOrders);
    const lines = yield* this.rowsOf(district, DISTRICT.lines);
    expectEqual(condition('2', 'the number of orders', place), orders.size, next - 1);
    // As printed, condition 11 holds only until the first delivery. Here deliveries are counted in.
    expectEqual(
      condition('11', 'the number of orders that are not new', place),
      orders.size - newOrders.size,
      firstNew - 1,
    );
    let lineCount = 0;
    for (let id = 1; id < next; id++) {
      const order = orders.get(id);
      if (order === undefined) throw new Error(`${condition('2', `order ${id}`, place)} is missing`);
      if (newOrders.has(id) !== id >= firstNew)
        throw new Error(`${condition('3', 'the new orders', place)} have a gap`);
      lineCount += yield* this.checkedOrder(place, id, order, newOrders.has(id), lines);
    }
    expectEqual(condition('4', 'the number of order lines', place), lines.size, lineCount);
  }

  /** Returns its number of lines. */
  private *checkedOrder(
    place: Place,
    id: number,
    order: Ref,
    isNew: boolean,
    lines: Map<number, Ref>,
  ): Program<number> {
    const { scale } = this.database;
    const [customer, , carrier, count] = yield* readWords(this.tx, order, ORDER.customer, 4);
    const broken = (number: string, fault: string): Error =>
      new Error(`${condition(number, `order ${id}`, place)} ${fault}`);
    if ((carrier === NONE) !== isNew)
      throw broken('5', isNew ? 'is new, but has a carrier' : 'is not new, and has no carrier');
    for (let index = 0; index < count; index++) {
      const line = lines.get(lineKey(id, index));
      if (line === undefined) throw broken('6', `lacks line ${index}`);
      const [supplier, deliveryDate, quantity, amount] = yield* readWords(this.tx, line, LINE.supplier, 4);
      if ((deliveryDate === NONE) !== isNew)
        throw broken('7', `and its line ${index} disagree on whether it was delivered`);
      if (!isNew) this.delivered[customerNumber(scale, place, customer)] += amount;
      if (id > scale.customers) this.ordered[supplier] += quantity;
    }
    return count;
  }

  private *checkCustomers(place: Place): Program<void> {
    const { tx, database } = this;
    const customers = yield* this.rowsOf(yield* database.district(tx, place), DISTRICT.customers);
    for (const [id, customer] of customers) {
      const number = customerNumber(database.scale, place, id);
      const [balance, paid] = yield* readWords(tx, customer, CUSTOMER.balance, 2);
      expectEqual(
        condition('10', `the balance of customer ${id}`, place),
        balance,
        this.delivered[number] - this.paid[number],
      );
      expectEqual(
        condition('12', `what customer ${id} has paid`, place),
        paid,
        this.delivered[number] - balance,
      );
    }
  }

  private *checkStock(warehouse: number): Program<void> {
    const { tx, database } = this;
    let taken = 0;
    for (const stock of (yield* this.rowsOf(
      yield* database.warehouse(tx, warehouse),
      WAREHOUSE.stock,
    )).values())
      taken += yield* tx.read(stock, STOCK.ytd);
    expectEqual(
      `what has been taken from the stock of warehouse ${warehouse}`,
      taken,
      this.ordered[warehouse],
    );
  }
}
