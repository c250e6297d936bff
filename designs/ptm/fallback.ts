import type { Address } from '../../machine/bytes.js';
import type { Domain } from '../../machine/description.js';
import type { Program } from '../../machine/program.js';
import { type Thread, TooLarge } from '../design.js';
import { logFullText } from '../kit/log-full.js';
import { Persistence } from '../kit/persistence.js';
import { recordBytes, UndoLog, type UndoRecord } from '../kit/undo-log.js';
import { Opcode } from './core-unit.js';
import type { Layout } from './layout.js';

/** The paper has no path for a transaction that the hardware cannot commit. This one keeps a software undo log, under the lock. */
export class FallbackLog {
  readonly persistence: Persistence;
  private readonly log: UndoLog;
  private version = 0;
  private tail = 0;

  constructor(
    private readonly thread: Thread,
    private readonly layout: Layout,
    domain: Domain,
  ) {
    this.persistence = new Persistence(thread.cpu, thread.tally, domain);
    this.log = new UndoLog(thread.cpu, this.persistence, layout.fallback.records, layout.options.logSize);
  }

  get isEmpty(): boolean {
    return this.tail === 0;
  }

  /** These bytes may be overwritten when it returns. */
  *save(address: Address, length: number): Program<void> {
    const { cpu } = this.thread;
    const { logSize } = this.layout.options;
    if (this.tail + recordBytes(length) > logSize) throw new TooLarge(logFullText(logSize));
    if (this.isEmpty) yield* this.open();
    const old = yield* cpu.loadBytes(address, length);
    this.tail = yield* this.log.append(this.tail, this.version, { address, old });
    yield* this.persistence.barrier();
  }

  /** It will be durable at once, so all before it must be. No commit can tag a line from then on, until the lock is free. */
  private *open(): Program<void> {
    if (this.layout.mutant !== 'fallback-without-psync') yield* this.thread.cpu.extension(Opcode.psync, 0);
    yield* this.readVersion();
  }

  private *readVersion(): Program<void> {
    this.version = (yield* this.thread.cpu.load(this.layout.fallback.version)) + 1;
  }

  /** The records count no more. What they cover must be durable by now. */
  *retire(): Program<void> {
    yield* this.persistence.persist(this.layout.fallback.version, this.version);
    this.tail = 0;
  }

  /** For an abort, and for recovery. */
  *rollBack(): Program<void> {
    yield* this.readVersion();
    const records: UndoRecord[] = [];
    for (let at = 0; ; ) {
      const record = yield* this.log.readAt(at, this.version);
      if (record === undefined) break;
      records.push(record);
      at += recordBytes(record.old.length);
    }
    if (records.length === 0) return;
    this.thread.tally.probe('fallback-rolled-back');
    yield* this.log.restore(records);
    yield* this.persistence.barrier();
    yield* this.retire();
  }
}
