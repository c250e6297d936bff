/** `run`, `explore` and `compare`. Each gives what its command prints with `--json`, and prints nothing. */
import { InputError } from '../machine/errors.js';
import { exploreProgram } from '../services/coordinator/commands/check.js';
import { measure, refusalsIn, warningOnce } from '../services/coordinator/commands/compare.js';
import { exploreAsFlagged, jsonOfCrash } from '../services/coordinator/commands/crash.js';
import type { ComparedRun } from '../services/coordinator/comparison/compare.js';
import { planFrom } from '../services/coordinator/comparison/plan.js';
import {
  type Exploration,
  type ExploredViolation,
  jsonOf,
} from '../services/coordinator/exploration/result.js';
import { subjectWords } from '../services/coordinator/input/crash-request.js';
import {
  type RunFlags,
  requestFrom,
  settingsFrom,
  withCoresFor,
} from '../services/coordinator/input/run-request.js';
import { loadScenario } from '../services/coordinator/input/scenario.js';
import { commandLine } from '../services/coordinator/output/text.js';
import { loadProgram } from '../services/coordinator/programs/user-program.js';
import { runAsRecorded } from '../services/coordinator/recording/repeat-run.js';
import type { Run } from '../services/coordinator/run-result.js';
import {
  type CompareOptions,
  checkKeys,
  type ExploreOptions,
  type ExploreProgramOptions,
  flagsOf,
  nameOf,
  pairsOf,
  type RunOptions,
  textOf,
  type WorkOptions,
} from './options.js';

export interface ExplorationResult extends Omit<Exploration, 'violations'> {
  readonly violations: readonly (Omit<ExploredViolation, 'shrunkCase'> & {
    /** For a design: an opaque text, from which `brownout report` repeats it. */
    readonly case?: string;
  })[];
}

function warnerOf({ onWarning }: WorkOptions): (message: string) => void {
  return onWarning ?? ((message) => process.emitWarning(message, 'BrownoutWarning'));
}

/** So that a caller gets just what a script would read, and shares no object with us. */
function asJson<T>(value: unknown): T {
  return JSON.parse(JSON.stringify(value));
}

function commandFor(flags: RunFlags, { scenario, cluster }: RunOptions): string {
  const { threads, transactions, seed, powerLossAfter, fault = [] } = flags;
  const others = Object.entries({
    scenario,
    threads,
    transactions,
    seed,
    'power-loss-after': powerLossAfter,
    fault,
  });
  const words = others.flatMap(([name, values = []]) =>
    [values].flat().flatMap((value) => [`--${name}`, value]),
  );
  return commandLine(['run', ...subjectWords(flags), ...words, ...(cluster ? ['--cluster'] : [])]);
}

/** One run, checked. A violation is a result; wrong input is an `InputError`. */
export async function run(options: RunOptions = {}): Promise<Run> {
  checkKeys(options, 'run');
  const flags = flagsOf(options);
  const defaults = options.scenario === undefined ? {} : loadScenario(String(options.scenario));
  const request = requestFrom(flags, warnerOf(options), defaults);
  const startFabric = options.cluster
    ? (await import('../services/coordinator/cluster.js')).clusterFor(request.spec)
    : undefined;
  const subject = { kind: 'localRun', ...request, encodeMessages: false } as const;
  return asJson(await runAsRecorded(subject, { startFabric, replay: commandFor(flags, options) }));
}

/** Recovers and checks the crash states of a design, as `crash` does, or of a program, as `check` does. */
export async function explore(
  options: ExploreOptions | ExploreProgramOptions = {},
): Promise<ExplorationResult> {
  const isProgram = typeof options === 'object' && options !== null && 'program' in options;
  checkKeys(options, isProgram ? 'explore, for a program' : 'explore');
  const flags = { ...flagsOf(options), seeds: textOf(options.seeds) };
  if (!isProgram) {
    const result = await exploreAsFlagged({ ...flags, jobs: textOf(options.jobs) }, warnerOf(options));
    return asJson(jsonOfCrash(result, flags));
  }
  const program = await loadProgram(nameOf(options.program, 'program') ?? '');
  const settings = withCoresFor(program.threads.length, settingsFrom(flags), program.file);
  return asJson(jsonOf(await exploreProgram(program, settings, flags)));
}

/** The same work on several designs: a run for each design, point of the sweeps and seed. */
export async function compare(options: CompareOptions): Promise<ComparedRun[]> {
  checkKeys(options, 'compare');
  const { designs, sweep, seeds, warmUp, jobs = 1 } = options;
  if (!Array.isArray(designs) || designs.length === 0)
    throw new InputError('compare: "designs" must be a list of designs');
  const warn = warningOnce(warnerOf(options));
  const flags = {
    ...flagsOf(options),
    designs: designs.map((design) => nameOf(design, 'design') ?? ''),
    sweep: pairsOf(sweep),
    seeds: textOf(seeds),
    warmUp: textOf(warmUp),
    jobs: textOf(jobs),
  };
  const cells = await measure(planFrom(flags, warn), flags);
  for (const refusal of refusalsIn(cells)) warn(refusal);
  return asJson(cells.flatMap(({ runs }) => runs));
}
