import { finalState, type Outcome, passesFilter } from '../../../checker/litmus/outcome.js';
import type { LitmusTest } from '../../../checker/litmus/test.js';
import type { Fabric } from '../../../fabric/fabric.js';
import { Phase } from '../../../machine/actor.js';
import { InputError } from '../../../machine/errors.js';
import { EventKind } from '../../../machine/event.js';

const STEP_BUDGET = 5_000_000;
const BATCH_RUNS = 500;
/** For two threads. Each further one makes the rarest states rarer. */
const MIN_RUNS = 3000;
const MAX_RUNS = 400_000;
/** A state that was never seen is unlikely once the rarest of the others has been seen this often. */
const RAREST_COUNT = 40;

/** Runs one phase, and returns the values that each core reported. */
async function valuesOf(fabric: Fabric, phase: Phase, programs: number, file: string): Promise<number[][]> {
  const values = Array.from({ length: programs }, (): number[] => []);
  let finished = 0;
  let failure = 'a thread never ends';
  fabric.onEvent = ({ kind, thread, value, text }) => {
    if (kind === EventKind.READ_WORD) values[thread].push(value);
    else if (kind === EventKind.FINISHED) finished++;
    else failure = text;
  };
  await fabric.run(phase, STEP_BUDGET);
  if (finished < programs) throw new InputError(`${file}: ${failure}`);
  return values;
}

function isSaturated(runs: number, threads: number, outcomes: Iterable<Outcome>): boolean {
  if (runs < Math.min(MAX_RUNS, MIN_RUNS * 3 ** Math.max(0, threads - 2)) || runs % BATCH_RUNS !== 0)
    return false;
  return runs >= MAX_RUNS || [...outcomes].every(({ count }) => count >= RAREST_COUNT);
}

/** Runs a test again and again on a booted machine: so many times, or else until its rarest state is well known. */
export async function sampleOutcomes(
  fabric: Fabric,
  test: LitmusTest,
  file: string,
  runs?: number,
): Promise<Outcome[]> {
  const outcomes = new Map<string, Outcome>();
  await valuesOf(fabric, Phase.INSPECT, 1, file);
  for (
    let done = 0;
    runs === undefined ? !isSaturated(done, test.threads.length, outcomes.values()) : done < runs;
    done++
  ) {
    const registers = await valuesOf(fabric, Phase.WORK, test.threads.length, file);
    const [locations] = await valuesOf(fabric, Phase.INSPECT, 1, file);
    const state = finalState(test, registers, locations);
    const key = state.join();
    outcomes.set(key, { state, count: (outcomes.get(key)?.count ?? 0) + 1 });
  }
  return [...outcomes.values()].filter(({ state }) => passesFilter(test, state));
}
