/** The commands that measure designs against each other, and against their papers. */
import type { Command } from 'commander';
import { collect, exitWith, withMachineFlags, withMemberFlags, withWorkloadFlags } from './cli-flags.js';
import type { CompareFlags } from './commands/compare.js';
import type { ReproduceFlags } from './commands/reproduce.js';

const COMPARE_EXAMPLES = `
Examples:
  brownout compare --designs undo,redo,lad,spht-fl --workload tpcc
  brownout compare --designs lad,spht-nl --baseline volatile --workload rbtree --threads 1,4,16 --seeds 3
  brownout compare --designs undo,lad --sweep nvm.writeLatency=100ns,1us --sweep writes=2,8 --csv out.csv`;

function withCrewFlags(command: Command): Command {
  return withMemberFlags(
    command
      .option('--jobs <n>', "worker threads; the result does not depend on them (default: the host's cores)")
      .option('--workers', 'hand the runs to the "brownout worker" processes on a broker'),
  );
}

function addCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('run the same work on several designs, check each run, and set their costs side by side')
    .requiredOption('--designs <ids>', 'the designs, with commas between them')
    .option('--baseline <id>', 'the design that throughput is measured against (default: the first)')
    .option('--option <key=value>', 'an option, for each design that has it; may be repeated', collect);
  withMachineFlags(withWorkloadFlags(command))
    .option('--threads <n,...>', 'threads, or several counts to sweep (default: 4)')
    .option('--transactions <n>', "transactions over all threads (default: the workload's own)")
    .option('--warm-up <n>', 'leave the first n of them out of the figures')
    .option('--seeds <n>', 'seeds to run, from --seed on (default: 1)')
    .option(
      '--sweep <key=a,b,...>',
      'a setting, property or option, or threads, transactions, workload or machine; may be repeated',
      collect,
    )
    .option('--csv [file]', 'write a row for each run, to the file or in place of the table');
  withCrewFlags(command)
    .addHelpText('after', COMPARE_EXAMPLES)
    .action(async (flags: CompareFlags) =>
      exitWith(await (await import('./commands/compare.js')).compareCommand(flags)),
    );
}

function addReproduce(program: Command): void {
  const command = program
    .command('reproduce')
    .description("measure the papers' claims, each on its paper's machine")
    .argument('[papers...]', 'papers such as lad, or single claims such as lad/5 (default: all)')
    .option('--markdown <file>', 'also write the results as a page')
    .option(
      '--cache <dir>',
      'where finished runs are kept, so that a job resumes (default: $XDG_CACHE_HOME/brownout, or ~/.cache/brownout)',
    )
    .option('--fresh', 'make every run again')
    .option('--json', 'print the result as JSON');
  withCrewFlags(command)
    .addHelpText(
      'after',
      '\nExamples:\n  brownout reproduce lad/5\n  brownout reproduce lad spht --markdown results.md',
    )
    .action(async (names: string[], flags: ReproduceFlags) =>
      exitWith(await (await import('./commands/reproduce.js')).reproduceCommand(names, flags)),
    );
}

export function addStudyCommands(program: Command): void {
  addCompare(program);
  addReproduce(program);
}
