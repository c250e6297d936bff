import { Phase } from '../../machine/actor.js';
import { Random } from '../../machine/random.js';
import { resolveSpec } from '../../services/coordinator/assembly.js';
import { requestFrom } from '../../services/coordinator/input/run-request.js';
import { run } from '../../services/coordinator/run.js';

/** Flags as on the command line, though numbers may be numbers. */
export function experimentOf(flags, job = {}) {
  const asText = Object.entries(flags).map(([key, value]) => [
    key,
    typeof value === 'number' ? String(value) : value,
  ]);
  const { spec, powerLossAfter } = requestFrom(Object.fromEntries(asText), () => {});
  const experiment = resolveSpec(spec);
  return { experiment: { ...experiment, job: { ...experiment.job, ...job } }, powerLossAfter };
}

/** `job` replaces parts of what the flags chose, such as the workload. */
export function runWith(flags, options = {}, job = {}) {
  const { experiment, powerLossAfter } = experimentOf(flags, job);
  return run(experiment, { powerLossAfter, ...options });
}

/** An `onSend` tap that holds up some messages for long, and most a little. */
export function jitter(seed) {
  const random = new Random(seed, 'jitter');
  return () => (random.below(16) === 0 ? random.below(2000) : random.below(8));
}

/**
 * Options that tap only the workload's phase of the first boot, so that a tap which halts it cuts the power.
 */
export function duringWork({ onSend, beforeTurn, afterTurn }) {
  let first;
  const guard = (tap) =>
    tap &&
    ((message, simulation) => {
      first ??= simulation;
      return simulation === first && simulation.phase === Phase.WORK ? tap(message, simulation) : undefined;
    });
  return { taps: { onSend: guard(onSend), beforeTurn: guard(beforeTurn), afterTurn: guard(afterTurn) } };
}

/** A `beforeTurn` tap that cuts the power after so many turns. */
export function cutAfterTurns(turns) {
  let left = turns;
  return (_message, simulation) => {
    if (left-- === 0) simulation.halt();
  };
}

/**
 * A workload of objects that start as zeros, whose threads run the given bodies in order. A body gets the
 * transaction and the objects, and may bear `readOnly` and `thinkCycles`. On a recovered machine the
 * threads only read.
 */
export function scripted({ objects = 1, objectBytes = 8, threads, syncEvery }) {
  const refs = [];
  const values = [];
  const workload = {
    kind: 'transactions',
    defaultTransactions: 0,
    heap: { initialBytes: (objects + 1) * (objectBytes + 128), bytesPerTransaction: 2 ** 16 },
    *load(tx) {
      for (let i = 0; i < objects; i++) {
        refs[i] = yield* tx.allocate(objectBytes);
        yield* tx.writeBytes(refs[i], 0, new Uint8Array(objectBytes));
      }
      return refs[0];
    },
    thread({ index, earlierTransactions }) {
      const bodies = earlierTransactions > 0 ? [] : [...threads[index]];
      return () => {
        const body = bodies.shift();
        if (body === undefined) return { label: 'idle', readOnly: true, *body() {} };
        const { readOnly = false, thinkCycles } = body;
        return { label: 'scripted', readOnly, thinkCycles, body: (tx) => body(tx, refs) };
      };
    },
    *check() {},
    *contents(tx, emit) {
      for (const [i, ref] of refs.entries()) {
        values[i] = yield* tx.read(ref, 0);
        emit(i, yield* tx.readBytes(ref, 0, objectBytes));
      }
    },
  };
  const transactions = threads.length * Math.max(...threads.map((bodies) => bodies.length));
  return { job: { workload, threads: threads.length, transactions, syncEvery }, refs, values };
}

/** Runs a script. `values` in the result are the first words of the objects, as the last check found them. */
export async function runScript(flags, script, options = {}) {
  const { job, refs, values } = scripted(script);
  const resolved = typeof options === 'function' ? options(refs) : options;
  return { ...(await runWith({ threads: job.threads, ...flags }, resolved, job)), values, refs };
}
