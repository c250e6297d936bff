/** One thread's stream of operations. Each draws all its inputs first, so that its body can run again. */
import type { Program } from '../../machine/program.js';
import type { Random } from '../../machine/random.js';
import type { Transaction, Tx } from '../../runtime/transaction.js';
import { type Distribution, lengths, weighted } from '../kit/distributions.js';
import type { ThreadPlan } from '../workload.js';
import { KeySpace } from './key-space.js';
import { type FieldRange, type Patch, writePatches } from './record.js';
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
    const fields = this.chooseFields(this.settings.readallfields);
    return (tx: Tx): Program<void> => this.access(tx, key, fields, undefined);
  }

  private update(key: number): Body {
    const patches = this.drawPatches(key);
    return (tx: Tx): Program<void> => this.access(tx, key, undefined, patches);
  }

  private readModifyWrite(key: number): Body {
    const fields = this.chooseFields(this.settings.readallfields);
    const patches = this.drawPatches(key);
    return (tx: Tx): Program<void> => this.access(tx, key, fields, patches);
  }

  private drawPatches(key: number): Patch[] {
    return this.table.layout.drawFields(this.random, key, this.chooseFields(this.settings.writeallfields));
  }

  private *access(
    tx: Tx,
    key: number,
    toRead: FieldRange | undefined,
    toWrite: readonly Patch[] | undefined,
  ): Program<void> {
    const record = yield* this.table.open(tx, key, toWrite ? 'exclusive' : 'shared');
    if (toRead) yield* this.table.layout.readFields(tx, record, key, toRead);
    if (toWrite) yield* writePatches(tx, record, toWrite);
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
