/** "Distributed Logless Atomic Durability with Persistent Memory". */
import { brownout as wire } from '#proto';
import { InputError } from '../../machine/errors.js';
import { size } from '../../machine/fields.js';
import { NOTHING, type Program } from '../../machine/program.js';
import type { Ref } from '../../runtime/transaction.js';
import type { Design, Installation, Setup } from '../design.js';
import { reserveArenaHeap } from '../kit/arena-allocator.js';
import { InPlaceSession, inPlaceData } from '../kit/in-place-session.js';
import { paper } from './claims.js';
import { QueueUnit } from './controller-unit.js';
import { DTX_END, DTX_START, L1Unit } from './l1-unit.js';
import { MAX_THREADS, RECORD_BYTES, reserveLayout } from './layout.js';
import { Recovery } from './recovery.js';

/** LAD has no abort, so DTX_Start comes at the first write, when the body has all its locks. */
class LadSession extends InPlaceSession {
  private readOnly = false;
  private started = false;

  override begin(readOnly: boolean): Program<void> {
    this.readOnly = readOnly;
    this.started = false;
    return NOTHING;
  }

  private start(): Program<unknown> {
    if (this.started) return NOTHING;
    this.started = true;
    return this.cpu.extension(DTX_START, 0);
  }

  override *write(object: Ref, offset: number, value: number): Program<void> {
    yield* this.start();
    yield* super.write(object, offset, value);
  }

  override *writeBytes(object: Ref, offset: number, bytes: Uint8Array): Program<void> {
    yield* this.start();
    yield* super.writeBytes(object, offset, bytes);
  }

  override *commit(): Program<void> {
    if (this.readOnly) return;
    yield* this.start();
    yield* this.cpu.extension(DTX_END, 0);
  }
}

const options = {
  logSize: size('64MiB', "each controller's undo log, for lines that spill", {
    min: RECORD_BYTES,
    max: 2 ** 32,
  }),
};

function install(setup: Setup<typeof options>, waitsForAllAcks: boolean): Installation {
  const { machine, threads, mutant } = setup;
  if (threads > MAX_THREADS)
    throw new InputError(`--threads: LAD has tags for at most ${MAX_THREADS} threads`);
  const heap = reserveArenaHeap(setup);
  const layout = reserveLayout(machine, threads, setup.options.logSize);
  return {
    ...inPlaceData(heap),
    units: {
      core: (host) => new L1Unit(host, waitsForAllAcks, mutant),
      controller: (host) => new QueueUnit(host, layout, mutant),
    },
    session: ({ cpu, index }) => new LadSession(cpu, heap, index),
    recover: (thread) => (thread.index === 0 ? new Recovery(thread, layout, mutant).run() : NOTHING),
  };
}

export const lad: Design<typeof options> = {
  id: 'lad',
  summary: "no log: lines wait in the controllers' queues, and a two-phase commit ends at its first ack",
  sheet: 'lad',
  paper,
  isolation: 'locks',
  durability: 'immediate',
  // The queues must survive, and the caches, which hold uncommitted bytes, must not.
  domains: ['adr'],
  options,
  drawOptions: (random) => ({ logSize: random.pick('768B', '64KiB', '64KiB') }),
  notes: wire.lad.Note,
  noteSteps: { COMMIT: wire.lad.Note.Step.COMMIT, COMMIT_ACK: wire.lad.Note.Step.COMMIT_ACK },
  describeNote: ({ step, thread, id }: wire.lad.Note) =>
    `${wire.lad.Note.Step[step]} of thread ${thread}'s DTX ${id}`,
  mutants: [
    {
      id: 'lad-undo-oldest-first',
      summary: 'recovery applies the undo log from oldest to newest',
      asPublished: true,
    },
    {
      id: 'lad-drain-past-speculative',
      summary: 'a committed entry overtakes a speculative one for its line',
    },
    { id: 'lad-anonymous-acks', summary: "a late commit ack passes for one of the next transaction's acks" },
    { id: 'lad-local-commit-vector', summary: 'each controller recovers by its own commit vector' },
    { id: 'lad-commit-before-acks', summary: 'the commit does not wait for the flushes to be acknowledged' },
  ],
  probes: {
    'early-flush': 'a marked line is evicted, or wanted by another core, before its transaction ends',
    spill: 'speculative entries reach 80% of a queue',
    'spill-to-unjam': 'a queue is full of entries that wait behind speculative ones',
    'log-wrap': 'an undo log wraps around',
    'spill-undone': 'recovery takes back a spilled line',
    'purgatory-replayed': 'recovery writes a committed line home',
    'purgatory-dropped': 'recovery drops an uncommitted line',
    'commit-heard-elsewhere': 'recovery keeps a line whose own controller never heard the commit',
    'recovery-resumed': 'a recovery finds that the one before was cut short while emptying the save areas',
  },
  install: (setup) => install(setup, false),
};

export const ladBase: Design<typeof options> = {
  ...lad,
  id: 'lad-base',
  summary: 'LAD, with a commit that waits for the acks of all controllers',
  // Nothing starts while a commit is in flight, so no ack is late, and no entry waits behind a held one.
  mutants: lad.mutants.filter(({ id }) => id !== 'lad-drain-past-speculative' && id !== 'lad-anonymous-acks'),
  probes: Object.fromEntries(Object.entries(lad.probes).filter(([id]) => id !== 'spill-to-unjam')),
  install: (setup) => install(setup, true),
};
