import type { Design, Installation, Repair } from '../designs/design.js';
import { Phase } from '../machine/actor.js';
import { type Address, WORD_BYTES } from '../machine/bytes.js';
import { type Event, EventKind } from '../machine/event.js';
import type { Fields, Values } from '../machine/fields.js';
import { ImageCpu } from '../machine/image-cpu.js';
import type { Machine } from '../machine/machine.js';
import { type Program, runInPlace } from '../machine/program.js';
import { Random } from '../machine/random.js';
import type { Image } from '../machine/regions.js';
import type { HardwareThread, Task } from '../machine/thread.js';
import type { BarePrograms, ThreadPlan, TransactionalWorkload, Workload } from '../workloads/workload.js';
import { DesignThread } from './design-thread.js';
import { inspectHeap, reportObject, type Scope } from './inspection.js';
import { Locks, reserveLockTable } from './locks.js';
import { RecordedTx } from './recorded-tx.js';
import { Recorder } from './recorder.js';
import { reserveStages, Stages } from './stages.js';
import { NULL } from './transaction.js';
import { sync, Worker } from './worker.js';

/** What to run, with every choice made. */
export interface Job {
  readonly design: Design;
  readonly options: Values<Fields>;
  readonly mutant: string | undefined;
  readonly workload: Workload;
  readonly threads: number;
  /** Over all threads, on the first boot. */
  readonly transactions: number;
  /** What each thread runs on a recovered machine, to show that it still works. */
  readonly laterTransactions: number;
  /** A thread of a `buffered` design calls `sync` after each so many of its transactions, and as the design winds down. */
  readonly syncEvery?: number;
  readonly seed: number;
}

/** A design and a workload laid out on a machine: the software of one boot. */
export class System {
  readonly installation: Installation;
  /** What the next reading of the heap is narrowed to, if anything. */
  scope: Scope | undefined = undefined;
  private readonly rootPointer: Address;
  private readonly lockTable: Address;
  private readonly lockCount: number | undefined;
  private readonly stageTable: Address | undefined;
  private readonly bare: BarePrograms | undefined;

  /** Boots count from 1. */
  constructor(
    private readonly machine: Machine,
    private readonly job: Job,
    private readonly boot: number,
  ) {
    const { design, options, mutant, threads, workload } = job;
    this.rootPointer = machine.addressMap.reserve(WORD_BYTES, { medium: 'nvm' });
    this.lockCount = design.lockCount?.(options);
    this.lockTable = reserveLockTable(machine.addressMap, this.lockCount);
    if (workload.kind === 'transactions' && workload.hasStages)
      this.stageTable = reserveStages(machine.addressMap, threads);
    this.bare = workload.kind === 'bare' ? workload.install(machine.addressMap) : undefined;
    const needs = workload.kind === 'bare' ? { initialBytes: 0, bytesPerTransaction: 0 } : workload.heap;
    const perThread = Math.ceil(job.transactions / threads) + job.laterTransactions;
    const heap = { initialBytes: needs.initialBytes, bytesPerThread: needs.bytesPerTransaction * perThread };
    this.installation = design.install({ machine, options, mutant, threads, heap });
  }

  /** The media as the first boot finds them. `onEvent` hears what was written, with the root pointer as NULL. */
  loadImage(onEvent: (event: Event) => void): Image {
    const cpu = new ImageCpu(this.machine);
    const { workload, seed } = this.job;
    if (workload.kind === 'bare') return cpu.image;
    const recorder = new Recorder({ now: 0, record: onEvent, progress: () => {} }, 0);
    const tx = new RecordedTx(cpu, this.installation.loader(cpu), recorder, undefined);
    const root = runInPlace(workload.load(tx, new Random(seed, 'load')));
    runInPlace(cpu.store(this.rootPointer, root));
    recorder.record(EventKind.ALLOCATE, NULL, 0, WORD_BYTES);
    recorder.record(EventKind.WRITE_WORD, NULL, 0, root);
    return cpu.image;
  }

  task(phase: Phase, hardware: HardwareThread): Task | undefined {
    if (hardware.core >= this.coresIn(phase)) return undefined;
    const thread = new DesignThread(hardware, this.stream(`design ${phase}`, hardware.core));
    const program = this.program(phase, thread);
    return program && { program, background: phase === Phase.WORK && thread.index >= this.job.threads };
  }

  private coresIn(phase: Phase): number {
    const { design, threads } = this.job;
    if (phase === Phase.WIND_DOWN) return design.durability === 'buffered' ? threads : 1;
    return phase === Phase.INSPECT ? 1 : Number.POSITIVE_INFINITY;
  }

  private program(phase: Phase, thread: DesignThread): Program<void> | undefined {
    const { installation, job } = this;
    if (phase === Phase.RECOVER) return installation.recover?.(thread, this.repairBy(thread));
    if (phase === Phase.INSPECT) return this.inspect(thread);
    if (phase === Phase.WIND_DOWN)
      return job.design.durability === 'buffered'
        ? this.syncAndWindDown(thread)
        : installation.windDown?.(thread);
    if (thread.index < job.threads) return this.work(thread);
    const background = job.design.backgroundThreads?.(job.options) ?? 0;
    return thread.index < job.threads + background ? installation.background?.(thread) : undefined;
  }

  /** A last `sync` by a thread that ends early would disturb those that are still being measured. */
  private *syncAndWindDown(thread: DesignThread): Program<void> {
    const { installation } = this;
    yield* sync(thread, installation.session(thread));
    if (thread.index === 0 && installation.windDown) yield* installation.windDown(thread);
  }

  private repairBy({ cpu }: DesignThread): Repair | undefined {
    const { rootPointer, job } = this;
    const repair = job.workload.kind === 'transactions' ? job.workload.repair?.bind(job.workload) : undefined;
    if (repair === undefined) return undefined;
    return function* (heap) {
      yield* repair(heap, yield* cpu.load(rootPointer));
    };
  }

  private stream(name: string, thread: number): Random {
    return new Random(this.job.seed, `${name} ${thread} ${this.boot}`);
  }

  private planFor(index: number): ThreadPlan {
    const { threads, transactions: total, laterTransactions } = this.job;
    const share = Math.floor(total / threads) + (index < total % threads ? 1 : 0);
    const isFirstBoot = this.boot === 1;
    return {
      index,
      threads,
      transactions: isFirstBoot ? share : laterTransactions,
      earlierTransactions: isFirstBoot ? 0 : total + (this.boot - 2) * laterTransactions * threads,
      random: this.stream('workload', index),
    };
  }

  private work(thread: DesignThread): Program<void> {
    const { cpu, index, random, recorder } = thread;
    const plan = this.planFor(index);
    if (this.bare) return this.bare.thread(cpu, plan, () => recorder.progress());
    const locks =
      this.job.design.isolation === 'locks'
        ? new Locks(cpu, this.lockTable, random, this.lockCount)
        : undefined;
    const next = (this.job.workload as TransactionalWorkload).thread(plan);
    const stages =
      this.stageTable === undefined ? undefined : new Stages(cpu, this.stageTable, index, plan.threads);
    return new Worker(thread, this.installation.session(thread), locks, stages).run(
      this.rootPointer,
      plan.transactions,
      next,
      this.job.syncEvery,
    );
  }

  private *inspect(thread: DesignThread): Program<void> {
    const { bare, installation, rootPointer, scope } = this;
    const inspection = { rootPointer, scope, l1Bytes: this.machine.description['l1.size'] };
    if (bare) reportObject(thread.recorder, NULL, yield* bare.contents(thread.cpu));
    else yield* thread.hardware.call(inspectHeap(thread, installation.session(thread), inspection));
  }
}
