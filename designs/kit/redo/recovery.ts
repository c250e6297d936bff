import { type Address, bytesOfWords } from '../../../machine/bytes.js';
import type { Cpu } from '../../../machine/cpu.js';
import type { Program } from '../../../machine/program.js';
import type { Thread } from '../../design.js';
import { BY_SORTING, type Order } from './order.js';
import { RECOVERY_ROUND, type Replay } from './replay.js';
import type { Position } from './ring.js';

/**
 * The replayers apply what was durable, empty the logs, and make the working copy. It is safe to repeat: until the
 * checkpoint moves the same records are found again, and after that none.
 *
 * `marker` is the word in NVM that holds the highest durable stamp. Without one, every sealed record is durable.
 * Links are never flushed, so the order is found by sorting.
 */
export function* recoverHeap(
  thread: Thread,
  replay: Replay,
  marker?: Address,
  order = BY_SORTING,
): Program<void> {
  if (!replay.includes(thread)) return;
  const leads = replay.leads(thread);
  if (leads) yield* findLogs(thread.cpu, replay, marker);
  yield* replay.barrier.pass(thread.cpu);
  yield* replay.runRound(thread, RECOVERY_ROUND, leads ? counting(order, thread) : order, function* (ends) {
    yield* countDropped(thread, replay, ends);
    yield* restartLogs(thread, replay, ends, marker);
  });
  const replayer = replay.replayerOn(thread);
  yield* replay.copy.fill(thread, (address) => replayer.owns(address));
}

/** The tails are lost, so a log may go on for a whole lap. */
function* findLogs(cpu: Cpu, replay: Replay, marker: Address | undefined): Program<void> {
  for (const [log, head] of (yield* replay.checkpoint.read(cpu)).entries()) {
    const ring = replay.rings[log];
    yield* cpu.storeWide(ring.tail, bytesOfWords(head + ring.sizeBytes, head));
  }
  yield* replay.setBound(cpu, marker === undefined ? Number.MAX_SAFE_INTEGER : yield* cpu.load(marker));
}

/**
 * Each log goes on a lap further, which disowns the seals that were above the marker. With no record left, the
 * marker can start from 0 again, as the clock does.
 */
function* restartLogs(
  thread: Thread,
  replay: Replay,
  ends: readonly Position[],
  marker: Address | undefined,
): Program<void> {
  const heads = replay.rings.map(({ sizeBytes }, log) => ends[log] + sizeBytes);
  yield* replay.prune(thread, heads);
  for (const [log, { tail }] of replay.rings.entries()) yield* thread.cpu.store(tail, heads[log]);
  if (marker !== undefined) yield* replay.persistenceOf(thread).persist(marker, 0);
  yield* replay.setBound(thread.cpu, 0);
}

function counting(order: Order, { tally }: Thread): Order {
  return {
    ...order,
    walk: (cpu, round, visit) =>
      order.walk(cpu, round, (record) => {
        tally.count('recordsReplayed');
        tally.probe('replay-at-recovery');
        return visit(record);
      }),
  };
}

function* countDropped({ cpu, tally }: Thread, { rings }: Replay, ends: readonly Position[]): Program<void> {
  for (const [log, ring] of rings.entries()) {
    if ((yield* ring.recordAt(cpu, ends[log], ends[log] + ring.sizeBytes)) === undefined) continue;
    tally.count('recordsAboveTheMarker');
    tally.probe('record-dropped');
  }
}
