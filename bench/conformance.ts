/** `npm run conformance [-- SEEDS [DESIGN...]]`: the deep pass over the designs of the registry. */
import { availableParallelism } from 'node:os';
import type { Design } from '../designs/design.js';
import { DESIGNS } from '../designs/registry.js';
import { designNamed } from '../services/coordinator/assembly.js';
import { exploreDesign } from '../services/coordinator/exploration/explore-design.js';
import type { Exploration } from '../services/coordinator/exploration/result.js';
import { crashRequestFrom } from '../services/coordinator/input/crash-request.js';
import { type RunFlags, wholeNumber } from '../services/coordinator/input/run-request.js';

const DEFAULT_SEEDS = 500;
const MUTANT_SEEDS = 100;
const MAX_SHRUNK_TRANSACTIONS = 4;

/** Beside the default exploration, each with a share of its seeds. */
const VARIATIONS: readonly { flags: RunFlags; share: number }[] = [
  ...[1, 3, 6].map((count) => ({ flags: { set: [`controllers=${count}`] }, share: 1 / 10 })),
  { flags: { workload: 'ycsb', property: ['insertproportion=1'] }, share: 1 / 50 },
  { flags: { workload: 'ycsb', property: ['insertproportion=1', 'structure=btree'] }, share: 1 / 50 },
];

function explore(flags: RunFlags, seeds: number, jobs = availableParallelism()): Promise<Exploration> {
  return exploreDesign(crashRequestFrom(flags, console.warn), { firstSeed: 1, seeds, jobs });
}

/** Prints a line, and returns whether it passed. */
function report(
  name: string,
  { seeds, crashStates, wallSeconds }: Exploration,
  fault: string | undefined,
  note = '',
): boolean {
  console.log(
    `${fault ? 'FAIL' : 'ok  '} ${name}: ${seeds} seeds, ${crashStates} states, ${wallSeconds.toFixed(0)} s; ${fault ?? note}`,
  );
  return fault === undefined;
}

async function* check({ id: design, mutants }: Design, seeds: number): AsyncGenerator<boolean> {
  const main = await explore({ design }, seeds);
  const missed = Object.keys(main.probes).filter((probe) => main.probes[probe] === 0);
  yield report(
    design,
    main,
    main.violations[0]?.message ?? (missed.length > 0 ? `never reached ${missed.join(', ')}` : undefined),
    'every probe fired',
  );
  for (const { flags, share } of VARIATIONS) {
    const result = await explore({ design, ...flags }, Math.ceil(seeds * share));
    yield report(
      `${design} ${Object.values(flags).flat().join(' ')}`,
      result,
      result.violations[0]?.message,
      'all held',
    );
  }
  for (const { id: mutant } of mutants) {
    const result = await explore({ design, mutant }, MUTANT_SEEDS, 1);
    const [violation] = result.violations;
    const transactions = violation?.shrunkTo.transactions ?? 0;
    const note = violation ? `${violation.kind}, with ${transactions} transactions` : 'not caught';
    yield report(
      `${design} ${mutant}`,
      result,
      violation && transactions <= MAX_SHRUNK_TRANSACTIONS ? undefined : note,
      note,
    );
  }
}

export async function runConformance([
  seeds = String(DEFAULT_SEEDS),
  ...ids
]: readonly string[]): Promise<string> {
  const designs =
    ids.length > 0 ? ids.map(designNamed) : DESIGNS.filter(({ durability }) => durability !== 'none');
  const count = wholeNumber(seeds, 'seeds', 1) as number;
  const results: boolean[] = [];
  for (const design of designs) for await (const passed of check(design, count)) results.push(passed);
  const failed = results.filter((passed) => !passed).length;
  if (failed > 0) process.exitCode = 1;
  return `${results.length - failed} passed, ${failed} failed`;
}
