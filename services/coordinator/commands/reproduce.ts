import { SharedLab } from '../claims/lab.js';
import { claimsPage, summarizeClaims } from '../claims/report.js';
import { type Chosen, type ClaimResult, chooseClaims, reproduce } from '../claims/reproduce.js';
import { defaultStoreDirectory, RunStore } from '../claims/run-store.js';
import { buildHash } from '../jobs/build-hash.js';
import { type CrewFlags, crewFrom } from '../jobs/crew-choice.js';
import { Destination } from '../output/destination.js';
import { printNotice, printResult, printWarning } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { plural } from '../output/text.js';

export interface ReproduceFlags extends CrewFlags {
  readonly markdown?: string;
  readonly cache?: string;
  readonly fresh?: boolean;
  readonly json?: boolean;
}

async function measure(claims: readonly Chosen[], flags: ReproduceFlags): Promise<ClaimResult[]> {
  const directory = flags.cache ?? defaultStoreDirectory();
  const store = new RunStore(directory, buildHash(), printWarning);
  const crew = await crewFrom(flags);
  const progress = new Progress(process.stderr);
  const keeper = flags.fresh ? { read: () => undefined, write: store.write.bind(store) } : store;
  const lab = new SharedLab(crew, keeper, (done, total) => progress.update('runs', done, total));
  try {
    return await Promise.all(claims.map((claim) => reproduce(claim, lab)));
  } finally {
    progress.clear();
    if (lab.resumed > 0)
      printNotice(`${lab.resumed} of ${plural(lab.done, 'run')} had been kept in ${directory}`);
    await crew.close();
  }
}

/** Returns whether no claim differs. */
export async function reproduceCommand(names: readonly string[], flags: ReproduceFlags): Promise<boolean> {
  const claims = chooseClaims(names);
  const page = flags.markdown === undefined ? undefined : new Destination('--markdown', flags.markdown);
  const results = await measure(claims, flags);
  printResult(flags.json, results, (colours) => summarizeClaims(results, colours));
  page?.write(claimsPage(results));
  return results.every(({ verdict }) => verdict !== 'differs');
}
