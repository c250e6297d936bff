/** Rows of a run's summary that appear only where a design has the counters for them. */
import type { Counts } from '../../../machine/actor.js';
import { WORD_BYTES } from '../../../machine/bytes.js';
import type { Run } from '../run-result.js';
import { figure, plural, type Row, timeOf, whole } from './text.js';

const ABORT_CAUSES = {
  htmConflictAborts: 'conflict',
  htmCapacityAborts: 'capacity',
  htmExplicitAborts: 'explicit',
  htmInstructionAborts: 'instruction',
  htmSpuriousAborts: 'spurious',
};

const COMMIT_PARTS = {
  commitFlushCycles: 'flushing the log',
  commitWaitCycles: 'waiting for others',
  commitMarkerCycles: 'the marker',
};

function percent(part: number, total: number): string {
  return `${figure((100 * part) / total)}%`;
}

function totalOf(counters: Counts, parts: Record<string, string>): number {
  return Object.keys(parts).reduce((sum, name) => sum + (counters[name] ?? 0), 0);
}

function htmRows({ counters, committed }: Run): Row[] {
  const aborts = totalOf(counters, ABORT_CAUSES);
  const fallbacks = counters.fallbacks ?? 0;
  if (!(aborts + counters.htmCommits + fallbacks > 0 && committed > 0)) return [];
  const causes = Object.entries(ABORT_CAUSES).flatMap(([name, cause]) =>
    counters[name] > 0 ? `${whole(counters[name])} ${cause}` : [],
  );
  return [
    [
      'HTM',
      `${plural(aborts, 'abort')}${aborts > 0 ? `: ${causes.join(', ')}` : ''}`,
      `${percent(fallbacks, counters.htmCommits + fallbacks || 1)} of the transactions fell back to the lock`,
    ],
  ];
}

function commitRows({ counters, committed, machine }: Run): Row[] {
  const total = totalOf(counters, COMMIT_PARTS);
  if (total === 0 || committed === 0) return [];
  const parts = Object.entries(COMMIT_PARTS).map(
    ([name, part]) => `${percent(counters[name] ?? 0, total)} ${part}`,
  );
  return [['Commit time', `${timeOf(total / committed, machine.clock)} on average: ${parts.join(', ')}`]];
}

function replayRows({ counters, machine }: Run): Row[] {
  const { replayBytes, replayRemoteBytes, replayFilteredBytes, replayRounds, replayCycles } = counters;
  if (!(replayRounds > 0)) return [];
  const words = (replayBytes + replayFilteredBytes) / WORD_BYTES;
  const filtered = replayFilteredBytes > 0 ? `; ${whole(replayFilteredBytes)} B filtered out` : '';
  return [
    [
      'Replay',
      `${whole((words / replayCycles) * machine.clock * 1e9)} logged writes an emulated second, in ${plural(replayRounds, 'round')} of ${timeOf(replayCycles, machine.clock)} in all`,
      `${whole(replayBytes)} B stored to the heap, of which ${whole(replayRemoteBytes)} B crossed sockets${filtered}`,
    ],
  ];
}

export function protocolRows(run: Run): Row[] {
  return [...htmRows(run), ...commitRows(run), ...replayRows(run)];
}
