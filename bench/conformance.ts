/** `npm run conformance [-- SEEDS [DESIGN...]]`: the deep pass over the designs of the registry. */
import { availableParallelism } from 'node:os';
import type { Design } from '../designs/design.js';
import { CRASH_SAFE } from '../designs/registry.js';
import { designNamed, resolveSpec } from '../services/coordinator/assembly.js';
import { exploreDesign } from '../services/coordinator/exploration/explore-design.js';
import type { Exploration } from '../services/coordinator/exploration/result.js';
import { crashRequestFrom } from '../services/coordinator/input/crash-request.js';
import { type RunFlags, requestFrom, wholeNumber } from '../services/coordinator/input/run-request.js';
import { run } from '../services/coordinator/run.js';
import { WORKLOADS } from '../workloads/registry.js';

const DEFAULT_SEEDS = 500;
const RUNS_SHARE = 2 / 5;
const MUTANT_SEEDS = 100;
const MAX_SHRUNK_TRANSACTIONS = 4;

/** Beside the default exploration, each with a share of its seeds. */
const VARIATIONS: readonly { flags: RunFlags; share: number }[] = [
  ...[1, 3, 6].map((count) => ({ flags: { set: [`controllers=${count}`] }, share: 1 / 10 })),
  { flags: { set: ['slices=3', 'controllers=3', 'banks=3'] }, share: 1 / 5 },
  { flags: { workload: 'ycsb', property: ['insertproportion=1'] }, share: 1 / 50 },
  { flags: { workload: 'ycsb', property: ['insertproportion=1', 'structure=btree'] }, share: 1 / 50 },
  ...WORKLOADS.filter(({ id }) => !['bank', 'memtest', 'ycsb'].includes(id)).map(({ id }) => ({
    flags: { workload: id },
    share: 1 / 250,
  })),
];

function explore(flags: RunFlags, seeds: number, jobs = availableParallelism()): Promise<Exploration> {
  return exploreDesign(crashRequestFrom(flags, console.warn), { firstSeed: 1, seeds, jobs });
}

/** Prints a line, and returns whether it passed. */
function report(what: string, fault: string | undefined, note: string): boolean {
  console.log(`${fault ? 'FAIL' : 'ok  '} ${what}; ${fault ?? note}`);
  return fault === undefined;
}

function heading(name: string, { seeds, crashStates, wallSeconds }: Exploration): string {
  return `${name}: ${seeds} seeds, ${crashStates} states, ${wallSeconds.toFixed(0)} s`;
}

/** Longer runs than an exploration's, with one power loss each, on the undisturbed schedule. */
async function checkRuns(design: string, machine: string, seeds: number): Promise<boolean> {
  let fault: string | undefined;
  for (let seed = 1; seed <= seeds && fault === undefined; seed++) {
    const flags = { design, machine, seed: String(seed), transactions: '40', property: ['accounts=16'] };
    const experiment = resolveSpec(requestFrom(flags, console.warn).spec);
    const [violation] = (await run(experiment, { powerLossAfter: 1 + (seed % 30) })).violations;
    fault = violation && `seed ${seed}: ${violation.message}`;
  }
  return report(`${design} on the ${machine} machine: ${seeds} runs with a power loss`, fault, 'all held');
}

async function* check({ id: design, mutants }: Design, seeds: number): AsyncGenerator<boolean> {
  const main = await explore({ design }, seeds);
  const missed = Object.keys(main.probes).filter((probe) => main.probes[probe] === 0);
  yield report(
    heading(design, main),
    main.violations[0]?.message ?? (missed.length > 0 ? `never reached ${missed.join(', ')}` : undefined),
    'every probe fired',
  );
  for (const { flags, share } of VARIATIONS) {
    const result = await explore({ design, ...flags }, Math.ceil(seeds * share));
    yield report(
      heading(`${design} ${Object.values(flags).flat().join(' ')}`, result),
      result.violations[0]?.message,
      'all held',
    );
  }
  for (const machine of ['default', 'tiny']) yield checkRuns(design, machine, Math.ceil(seeds * RUNS_SHARE));
  for (const { id: mutant } of mutants) {
    const result = await explore({ design, mutant }, MUTANT_SEEDS, 1);
    const [violation] = result.violations;
    const transactions = violation?.shrunkTo.transactions ?? 0;
    const note = violation ? `${violation.kind}, with ${transactions} transactions` : 'not caught';
    yield report(
      heading(`${design} ${mutant}`, result),
      violation && transactions <= MAX_SHRUNK_TRANSACTIONS ? undefined : note,
      note,
    );
  }
}

export async function runConformance([
  seeds = String(DEFAULT_SEEDS),
  ...ids
]: readonly string[]): Promise<string> {
  const designs = ids.length > 0 ? ids.map(designNamed) : CRASH_SAFE;
  const count = wholeNumber(seeds, 'seeds', 1) as number;
  const results: boolean[] = [];
  for (const design of designs) for await (const passed of check(design, count)) results.push(passed);
  const failed = results.filter((passed) => !passed).length;
  if (failed > 0) process.exitCode = 1;
  return `${results.length - failed} passed, ${failed} failed`;
}
