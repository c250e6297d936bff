import type { Checker } from '../../../checker/checker.js';
import type { Design } from '../../../designs/design.js';
import { type Domain, describeMachine } from '../../../machine/description.js';
import { InputError } from '../../../machine/errors.js';
import type { Event } from '../../../machine/event.js';
import type { Assignment } from '../../../machine/fields.js';
import { Random } from '../../../machine/random.js';
import { WORKLOADS } from '../../../workloads/registry.js';
import {
  assemble,
  backgroundThreadsOf,
  designNamed,
  type Experiment,
  findById,
  type RunSpec,
  resolveSpec,
  termsOf,
} from '../assembly.js';
import { Ledger } from './ledger.js';
import type { Subject } from './subject.js';
import { drawMachine, isSet, withDrawn } from './variety.js';

/** What the user asked for. Its assignments are the user's own, and a seed draws the rest. */
export interface CrashRequest {
  readonly given: Omit<RunSpec, 'threads' | 'transactions' | 'seed'>;
  readonly threads: number | undefined;
  /** The most that the machine has cores for, among those that a seed may draw. */
  readonly maxThreads: number;
  readonly transactions: number | undefined;
}

const STEP_BUDGET = 2_000_000;
/** For each thread, on a recovered machine. */
export const LATER_TRANSACTIONS = 1;

/** A design that promises nothing is shown in its default domain, where it is meant to fail. */
function drawDomain({ domains, durability, mutants }: Design, mutant: string, random: Random): Domain {
  const needed = mutants.find(({ id }) => id === mutant)?.domain;
  return needed ?? (durability === 'none' ? domains[0] : random.pick(domains[0], ...domains));
}

/** Where the user has set the cores, an option that would need more of them is left at its default. */
function drawOptions(
  design: Design,
  random: Random,
  given: CrashRequest['given'],
  workers: number,
): Assignment[] {
  const cores = isSet(given.settings, 'cores')
    ? describeMachine(given.settings).cores
    : Number.POSITIVE_INFINITY;
  const fitting = Object.entries(design.drawOptions?.(random) ?? {}).filter(
    ([key, value]) =>
      workers + backgroundThreadsOf(design, withDrawn({ [key]: value }, given.options)) <= cores,
  );
  return withDrawn(Object.fromEntries(fitting), given.options);
}

/** Each part draws from a stream of its own, so that setting one by hand leaves the others as they were. */
export function specForSeed(
  { given, threads, maxThreads, transactions }: CrashRequest,
  seed: number,
): RunSpec {
  const stream = (name: string): Random => new Random(seed, `drawn ${name}`);
  const design = designNamed(given.design);
  const workload = findById(WORKLOADS, given.workload, 'workload', '--workload');
  const workers = threads ?? Math.min(maxThreads, stream('threads').pick(1, 2, 2, 3, 4));
  const options = drawOptions(design, stream('options'), given, workers);
  const machine = {
    domain: drawDomain(design, given.mutant, stream('domain')),
    cores: workers + backgroundThreadsOf(design, options),
  };
  return {
    ...given,
    options,
    properties: withDrawn(
      workload.drawProperties?.(stream('properties'), given.properties) ?? {},
      given.properties,
    ),
    settings: drawMachine(stream('machine'), given.settings, machine),
    threads: workers,
    transactions: transactions ?? stream('transactions').pick(3, 4, 5),
    seed,
  };
}

export function experimentFor(spec: RunSpec): Experiment {
  const { description, job } = resolveSpec(spec);
  if (job.workload.kind === 'bare')
    throw new InputError(`--workload: ${spec.workload} has no transactions to crash`);
  return { description, job: { ...job, laterTransactions: LATER_TRANSACTIONS } };
}

export function designSubject(experiment: Experiment): Subject {
  const { job } = experiment;
  const loaded: Event[] = [];
  const image = assemble(experiment, 1).system.loadImage((event) => loaded.push(event));
  const tellLoaded = (checker: Checker): void => {
    for (const event of loaded) checker.load(event);
  };
  return {
    image,
    stepBudget: STEP_BUDGET + (job.workload.kind === 'transactions' ? job.workload.heap.initialBytes : 0),
    blueprint: (boot, schedule) => ({ ...assemble(experiment, boot), schedule }),
    openLedger: () => new Ledger(termsOf(job, true, Number.POSITIVE_INFINITY), tellLoaded, 'first'),
  };
}
