import { Rig } from './rig.js';

/** Runs a transaction that lasts long enough for another core to act in the middle of it. */
export function outcome(body, { settings = {}, other, before, units } = {}) {
  const rig = new Rig(settings, { units });
  if (before) rig.run(before);
  let result;
  function* transaction(cpu, pm) {
    const committed = yield* cpu.htm(function* () {
      yield* body(cpu, pm);
      yield* cpu.compute(200_000);
    });
    result = committed ? 'committed' : cpu.lastAbort.cause;
  }
  function* meanwhile(cpu, pm) {
    yield* cpu.compute(100_000);
    if (other) yield* other(cpu, pm);
  }
  rig.run(transaction, meanwhile);
  return { result, rig };
}

export const load = (cpu, pm) => cpu.load(pm);
export const store = (cpu, pm) => cpu.store(pm, 7);
export const touching = (op, lines, stride = 64) =>
  function* (cpu, pm) {
    for (let i = 0; i < lines; i++) yield* cpu[op](pm + stride * i, 1);
  };
