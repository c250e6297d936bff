/** Runs of a software design with its instructions traced, and bodies for their scripts. */
import { expect } from 'vitest';
import { designNamed } from '../../services/coordinator/assembly.js';
import { duringWork, runWith, scripted } from './runs.js';
import { traced } from './traced.js';

/** Runs a script, or else the workload in the flags. `ops` picks from the trace of instructions. */
export async function observe({ script, onSend, ...flags }) {
  const { design, trace, landmarks } = traced(designNamed(flags.design));
  const { job, refs, values } = script ? scripted(script) : { job: {} };
  const threads = job.threads ?? flags.threads ?? 4;
  const result = await runWith({ ...flags, threads }, duringWork({ onSend }), { ...job, design });
  expect(result.violations).toEqual([]);
  const ops = (...names) => trace.filter(({ op }) => names.includes(op));
  return { ...result, trace, ops, refs, values, landmarks };
}

export const writing = (first, count = 1) =>
  function* (tx, refs) {
    for (const ref of refs.slice(first, first + count)) yield* tx.write(ref, 0, 7);
  };
export const reading = (tx, refs) => tx.read(refs[0], 0);
export const delayed = (cycles, body) =>
  function* (tx, refs) {
    yield* tx.compute(cycles);
    yield* body(tx, refs);
  };
export const eachItsOwn = (threads, rounds = 1) => ({
  objects: threads,
  threads: Array.from({ length: threads }, (_, thread) => new Array(rounds).fill(writing(thread))),
});
