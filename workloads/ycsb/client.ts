/** One thread's stream of operations. Each draws all its inputs first, so that its body can run again. */
import type { Program } from '../../machine/program.js';
import type { Random } from '../../machine/random.js';
import type { Transaction, Tx } from '../../runtime/transaction.js';
import type { ThreadPlan } from '../workload.js';
import { type Distribution, lengths, weighted } from './distributions.js';
import { KeySpace } from './key-space.js';
import { type FieldRange, writePatches } from './record.js';
import { OPERATIONS, type Operation, type Settings } from './settings.js';
import type { Table } from './table.js';

type Body = Transaction['body'];

export class Client {
  private readonly random: Random;
  private readonly keys: KeySpace;
  private readonly mix: Distribution;
  private readonly scanLength: Distribution;

  constructor(
    private readonly settings: Settings,
    private readonly table: Table,
    plan: ThreadPlan,
  ) {
    this.random = plan.random;
    this.keys = new KeySpace(settings, plan);
    this.mix = weighted(OPERATIONS.map((operation) => settings[`${operation}proportion`]));
    this.scanLength = lengths(
      settings.scanlengthdistribution,
      settings.minscanlength,
      settings.maxscanlength,
    );
  }

  next(): Transaction {
    const operation = OPERATIONS[this.mix(this.random)];
    const readOnly = operation === 'read' || operation === 'scan';
    return { label: operation, readOnly, body: this.bodyOf(operation) };
  }

  private bodyOf(operation: Operation): Body {
    if (operation === 'insert') return this.insert(this.keys.nextInsert());
    const key = this.table.keyOf(this.keys.nextRequest());
    switch (operation) {
      case 'read':
        return this.read(key);
      case 'update':
        return this.update(key);
      case 'scan':
        return this.scan(key);
      case 'readmodifywrite':
        return this.readModifyWrite(key);
    }
  }

  private read(key: number): Body {
    const { table } = this;
    const fields = this.chooseFields(this.settings.readallfields);
    return function* (tx: Tx): Program<void> {
      yield* table.layout.readFields(tx, yield* table.open(tx, key, 'shared'), key, fields);
    };
  }

  private update(key: number): Body {
    const { table } = this;
    const patches = table.layout.drawFields(
      this.random,
      key,
      this.chooseFields(this.settings.writeallfields),
    );
    return function* (tx: Tx): Program<void> {
      yield* writePatches(tx, yield* table.open(tx, key, 'exclusive'), patches);
    };
  }

  private readModifyWrite(key: number): Body {
    const { table } = this;
    const fields = this.chooseFields(this.settings.readallfields);
    const patches = table.layout.drawFields(
      this.random,
      key,
      this.chooseFields(this.settings.writeallfields),
    );
    return function* (tx: Tx): Program<void> {
      const record = yield* table.open(tx, key, 'exclusive');
      yield* table.layout.readFields(tx, record, key, fields);
      yield* writePatches(tx, record, patches);
    };
  }

  private scan(key: number): Body {
    const length = this.scanLength(this.random);
    const fields = this.chooseFields(this.settings.readallfields);
    return (tx: Tx): Program<void> => this.table.scan(tx, key, length, fields);
  }

  private insert(number: number): Body {
    const key = this.table.keyOf(number);
    const patches = this.table.layout.drawRecord(this.random, number, key);
    return (tx: Tx): Program<void> => this.table.insert(tx, tx.root, key, patches);
  }

  private chooseFields(all: boolean): FieldRange {
    if (all) return this.table.layout.allFields;
    const field = this.random.below(this.settings.fieldcount);
    return { start: field, end: field + 1 };
  }
}
