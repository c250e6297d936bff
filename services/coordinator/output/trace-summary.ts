import { LINE_BYTES } from '../../../machine/bytes.js';
import type { Run } from '../run-result.js';
import { layOut, machineRow, verdictLines } from './run-summary.js';
import { type Colours, figure, plural, type Row, timeOf, whole } from './text.js';

export interface TraceRun extends Run {
  /** The name of the trace's format. */
  readonly format: string;
}

function traceRows({ counters, cycles, machine }: TraceRun): Row[] {
  const { traceReads, traceWrites, traceInstructions, tracePages, nvmReadBytes, nvmWriteBytes } = counters;
  const others = traceInstructions > 0 ? [plural(traceInstructions, 'non-memory instruction')] : [];
  const rate = (requests: number): string =>
    `${figure((requests * LINE_BYTES * machine.clock) / cycles)} GB/s`;
  const each = timeOf(cycles / (traceReads + traceWrites), machine.clock);
  return [
    [
      'Trace',
      `${plural(traceReads, 'read')} and ${plural(traceWrites, 'write')}, on ${plural(tracePages, 'page')} of 4KiB`,
      ...others,
    ],
    ['Time', `${whole(cycles)} cycles (${timeOf(cycles, machine.clock)}), or ${each} for each request`],
    ['Bandwidth', `${rate(traceReads)} of reads and ${rate(traceWrites)} of writes`],
    ['NVM', `${whole(nvmReadBytes)} B read and ${whole(nvmWriteBytes)} B written`],
  ];
}

/** A trace has no values to check, so the verdict is shown only if the machine hung. */
export function summarizeTrace(run: TraceRun, colours: Colours): string {
  const sections = [
    [`${colours.bold(run.workload)}, a trace in ${run.format} format, runs on one core`],
    layOut(machineRow(run.machine), colours.bold),
    run.verdict === 'ok'
      ? traceRows(run).flatMap((row) => layOut(row, colours.bold))
      : verdictLines(run, colours),
  ];
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}
