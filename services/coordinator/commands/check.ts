import { resolve } from 'node:path';
import type { CaseFlags, Exploration } from '../exploration/result.js';
import { subjectWords } from '../input/crash-request.js';
import { type RunFlags, seedFrom, settingsFrom, wholeNumber, withCoresFor } from '../input/run-request.js';
import { summarizeExploration } from '../output/exploration-summary.js';
import { printResult } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { ProgramExplorer } from '../programs/explore-program.js';
import { loadProgram } from '../programs/user-program.js';

export interface CheckFlags extends Pick<RunFlags, 'machine' | 'set' | 'seed'>, CaseFlags {
  readonly seeds?: string;
  readonly idle?: string;
  readonly json?: boolean;
}

async function explore(file: string, flags: CheckFlags): Promise<Exploration> {
  const seeds = wholeNumber(flags.seeds, '--seeds', 1);
  const program = await loadProgram(file);
  const settings = withCoresFor(program.threads.length, settingsFrom(flags), file);
  // A name that starts with a dash would be taken for a flag.
  const explorer = new ProgramExplorer(program, settings, [
    file.startsWith('-') ? resolve(file) : file,
    ...subjectWords(flags),
  ]);
  if (flags.schedule !== undefined || flags.at !== undefined || flags.idle !== undefined) {
    const idle = flags.idle
      ?.split(',')
      .map((thread) => wholeNumber(thread, '--idle', 0, program.threads.length - 1) as number);
    return explorer.repeat(seedFrom(flags), idle ?? [], flags);
  }
  const progress = new Progress(process.stderr);
  const onProgress = (done: number): void => progress.update('seeds', done, seeds ?? 0);
  return explorer.explore({ firstSeed: seedFrom(flags), seeds, onProgress }).finally(() => progress.clear());
}

/** Returns whether all held. */
export async function checkCommand(file: string, flags: CheckFlags): Promise<boolean> {
  // What the program prints must not end up in the result.
  globalThis.console = new console.Console(process.stderr);
  const result = await explore(file, flags);
  printResult(flags.json, result, (colours) => summarizeExploration(result, colours));
  return result.verdict === 'ok';
}
