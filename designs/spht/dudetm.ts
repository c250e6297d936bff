/**
 * DudeTM, as the SPHT paper outlines it. A counter inside the hardware transaction gives the order, the workers'
 * logs are volatile, and one thread copies their records to a central log in NVM.
 */
import { type Address, bytesOfWords, LINE_BYTES, WORD_BYTES } from '../../machine/bytes.js';
import { NOTHING, type Program } from '../../machine/program.js';
import type { Design, Thread } from '../design.js';
import { timed } from '../kit/commit-time.js';
import { nearThread } from '../kit/placement.js';
import { drawLogs, drawTrigger } from '../kit/redo/drawn-options.js';
import { DurableStamps } from '../kit/redo/durable-stamps.js';
import {
  type Committer,
  MARKER_PROBE,
  REDO_OPTIONS,
  REDO_PROBES,
  RedoLayout,
  ROUND_PROBES,
  replayOption,
} from '../kit/redo/layout.js';
import { BY_SORTING } from '../kit/redo/order.js';
import { recoverHeap } from '../kit/redo/recovery.js';
import { Replay } from '../kit/redo/replay.js';
import { endOf, type LogRecord, pairsOf, RedoRing } from '../kit/redo/ring.js';
import { RingWriter } from '../kit/redo/ring-writer.js';
import type { CommitProtocol } from '../kit/redo/session.js';
import { FAMILY } from './family.js';

interface Shared {
  readonly counter: Address;
  /** In NVM: the central log is whole up to this number. */
  readonly marker: Address;
  readonly published: DurableStamps;
  readonly volatileRings: readonly RedoRing[];
  /** A word for each worker, since each has at most one record that is not yet durable. */
  readonly readyTable: Address;
  readonly replay: Replay;
  readonly mutant: string | undefined;
}

/** It holds the number times the threads, plus the thread that has the record. */
function readyEntry({ readyTable, volatileRings }: Shared, number: number): Address {
  return readyTable + (number % volatileRings.length) * WORD_BYTES;
}

class CounterCommit implements CommitProtocol {
  constructor(
    private readonly committer: Committer,
    private readonly shared: Shared,
  ) {}

  announce(): Program<void> {
    return NOTHING;
  }

  withdraw(): Program<void> {
    return NOTHING;
  }

  /** Any two writers that overlap here conflict. */
  *takeStamp(isWriter: boolean): Program<number> {
    if (!isWriter) return 0;
    const { cpu } = this.committer.thread;
    const number = (yield* cpu.load(this.shared.counter)) + 1;
    yield* cpu.store(this.shared.counter, number);
    return number;
  }

  *commitWriter(number: number): Program<void> {
    const { shared } = this;
    const { thread, log } = this.committer;
    yield* log.seal(number);
    yield* thread.cpu.store(readyEntry(shared, number), number * shared.volatileRings.length + thread.index);
    yield* thread.cpu.store(shared.replay.spareBell, number);
    yield* timed(thread, 'waiting', shared.published.awaitStamp(thread.cpu, number));
  }

  /** It reads the counter only now, so that writers do not abort it. */
  *commitReader(): Program<void> {
    const { thread } = this.committer;
    const newest = yield* thread.cpu.load(this.shared.counter);
    yield* timed(thread, 'waiting', this.shared.published.awaitStamp(thread.cpu, newest));
  }
}

/** The auxiliary thread. A batch is all records that are ready, up to the first gap in their numbers. */
class Copier {
  private readonly central: RingWriter;
  private copied = 0;

  constructor(
    private readonly thread: Thread,
    private readonly shared: Shared,
  ) {
    this.central = new RingWriter(thread, shared.replay.rings[0], shared.replay);
  }

  *run(): Program<void> {
    const { cpu } = this.thread;
    const { spareBell } = this.shared.replay;
    for (;;) {
      const rung = yield* cpu.load(spareBell);
      if (yield* this.copyBatch()) yield* this.persistBatch();
      else yield* cpu.spinUntil(spareBell, (value) => value !== rung);
    }
  }

  /** Returns whether there was any. Only a batch's first record may wait for room: replay cannot free the others. */
  private *copyBatch(): Program<boolean> {
    const before = this.copied;
    for (let record = yield* this.nextReady(); record; record = yield* this.nextReady()) {
      const bytes = endOf(record) - record.start;
      if (this.copied > before && !this.central.hasRoomFor(bytes)) break;
      if (this.copied > before) this.thread.tally.probe('batch');
      yield* this.copy(record, bytes);
    }
    return this.copied > before;
  }

  private *nextReady(): Program<LogRecord | undefined> {
    const { cpu } = this.thread;
    const { volatileRings } = this.shared;
    const number = this.copied + 1;
    const ring =
      volatileRings[(yield* cpu.load(readyEntry(this.shared, number))) - number * volatileRings.length];
    return ring && (yield* ring.recordAt(cpu, yield* cpu.load(ring.head), yield* cpu.load(ring.tail)));
  }

  private *copy(record: LogRecord, bytes: number): Program<void> {
    const { cpu } = this.thread;
    yield* this.central.open(bytes);
    for (const pair of pairsOf(record))
      yield* this.central.append(yield* cpu.load(pair), yield* cpu.loadWide(pair + WORD_BYTES, WORD_BYTES));
    yield* this.central.seal(++this.copied);
    yield* cpu.storeWide(record.ring.head, bytesOfWords(endOf(record), endOf(record)));
  }

  private *persistBatch(): Program<void> {
    const { thread, central, copied } = this;
    const { replay, marker, published, mutant } = this.shared;
    const persistence = replay.persistenceOf(thread);
    if (mutant === 'dudetm-publish-first') yield* published.publish(thread.cpu, 0, copied);
    yield* central.persist(persistence);
    yield* persistence.persist(marker, copied);
    yield* published.publish(thread.cpu, 0, copied);
    yield* central.hintIfHalfFull();
  }
}

const options = { ...REDO_OPTIONS, replay: replayOption };

export const dudetm: Design<typeof options> = {
  id: 'dudetm',
  summary: 'hardware transactions in the order of a counter; one thread persists their volatile logs',
  ...FAMILY,
  options,
  mutants: [
    {
      id: 'dudetm-publish-first',
      summary: "a batch's highest number is published before it is persisted",
    },
  ],
  probes: { ...REDO_PROBES, ...ROUND_PROBES, ...MARKER_PROBE, batch: 'one barrier persists several records' },
  backgroundThreads: () => 2,
  drawOptions: (random) => ({ ...drawLogs(random, 256), ...drawTrigger(random) }),
  install(setup) {
    const { machine, threads, mutant } = setup;
    const memory = machine.addressMap;
    const layout = new RedoLayout(setup, { medium: 'dram' });
    const central = new RedoRing(memory, nearThread(machine, threads, 'nvm'), setup.options.logSize, false);
    const replay = new Replay(machine, layout.copy, [central], {
      threads: [threads + 1],
      trigger: setup.options.replay,
    });
    const shared: Shared = {
      counter: memory.reserve(LINE_BYTES, { medium: 'dram' }),
      marker: memory.reserve(LINE_BYTES, { medium: 'nvm' }),
      published: new DurableStamps(memory, 1),
      volatileRings: layout.rings,
      readyTable: memory.reserve(threads * WORD_BYTES, { medium: 'dram' }),
      replay,
      mutant,
    };
    return {
      ...layout.heapAccess,
      landmarks: { 'the durable number': shared.marker },
      session: (thread) =>
        layout.session(thread, undefined, (committer) => new CounterCommit(committer, shared)),
      background: (thread) =>
        replay.includes(thread)
          ? replay.serve(thread, (cpu) => shared.published.bound(cpu), BY_SORTING)
          : new Copier(thread, shared).run(),
      windDown: (thread) => replay.drain(thread),
      recover: (thread) => recoverHeap(thread, replay, shared.marker),
    };
  },
};
