/** The order in which a replayer goes through the records of a round. */
import { type Address, WORD_BYTES } from '../../../machine/bytes.js';
import type { Cpu } from '../../../machine/cpu.js';
import type { Program } from '../../../machine/program.js';
import { endOf, type LogRecord, type Position, type RedoRing } from './ring.js';

/** The part of a ring that may hold records of the round. */
export interface Backlog {
  readonly ring: RedoRing;
  readonly head: Position;
  readonly tail: Position;
}

/** The newest record that a round takes. All up to it are durable. Its slot is known only in linked logs. */
export interface Bound {
  readonly stamp: number;
  readonly slot: Address;
}

export interface Round {
  readonly backlogs: readonly Backlog[];
  readonly bound: Bound;
  /** The slot of the last round's bound. */
  readonly lastSlot: Address;
}

export type Visit = (record: LogRecord) => Program<void>;

export interface Order {
  readonly isNewestFirst: boolean;
  walk(cpu: Cpu, round: Round, visit: Visit): Program<void>;
}

/** Keeps a cursor in each log, and for every record compares the next stamps of them all. */
export const BY_SORTING: Order = {
  isNewestFirst: false,
  *walk(cpu, { backlogs, bound }, visit) {
    function* nextIn({ ring, tail }: Backlog, start: Position): Program<LogRecord | undefined> {
      const record = yield* ring.recordAt(cpu, start, tail);
      return record && record.stamp <= bound.stamp ? record : undefined;
    }
    const cursors: (LogRecord | undefined)[] = [];
    for (const backlog of backlogs) cursors.push(yield* nextIn(backlog, backlog.head));
    for (let log = yield* oldestOf(cpu, cursors); log !== undefined; log = yield* oldestOf(cpu, cursors)) {
      const record = cursors[log] as LogRecord;
      yield* visit(record);
      cursors[log] = yield* nextIn(backlogs[log], endOf(record));
    }
  },
};

function* oldestOf(cpu: Cpu, cursors: readonly (LogRecord | undefined)[]): Program<number | undefined> {
  let oldest: number | undefined;
  let lowestSeal = Number.POSITIVE_INFINITY;
  for (const [log, record] of cursors.entries()) {
    const seal = record ? yield* cpu.load(record.ring.at(record.seal)) : Number.POSITIVE_INFINITY;
    if (seal >= lowestSeal) continue;
    oldest = log;
    lowestSeal = seal;
  }
  return oldest;
}

/** The record of the round that starts at this address, if there is one. */
export function* recordAtAddress(
  cpu: Cpu,
  { backlogs, bound }: Round,
  address: Address,
): Program<LogRecord | undefined> {
  const backlog = backlogs.find(({ ring }) => ring.contains(address));
  if (backlog === undefined) return undefined;
  const { ring, head, tail } = backlog;
  const record = yield* ring.recordAt(cpu, ring.positionOf(address, head), tail);
  return record && record.stamp <= bound.stamp ? record : undefined;
}

/** The same records the other way round, by way of a stack in the replayer's own DRAM. */
export function reversed(order: Order, stack: Address): Order {
  return {
    isNewestFirst: !order.isNewestFirst,
    *walk(cpu, round, visit) {
      let top = stack;
      yield* order.walk(cpu, round, ({ ring, start }) => {
        top += WORD_BYTES;
        return cpu.store(top, ring.at(start));
      });
      for (; top > stack; top -= WORD_BYTES)
        yield* visit((yield* recordAtAddress(cpu, round, yield* cpu.load(top))) as LogRecord);
    },
  };
}
