import { InputError } from '../../../machine/errors.js';
import { plural } from '../output/text.js';
import type { Run } from '../run-result.js';
import { checkFault, describeFaultSpec, type FaultSpec, isDamage } from './fault-spec.js';

const ASSUMPTIONS = {
  battery: {
    counter: 'queuedWritesLost',
    assumed: 'a write that a controller has accepted survives a power loss',
    happened: (count: number): string =>
      `a battery failed, and took ${plural(count, 'queued write')} with it`,
  },
  tear: {
    counter: 'linesTorn',
    assumed: 'a line reaches the media whole or not at all',
    happened: (count: number): string => `${plural(count, 'line')} tore`,
  },
};

function brokenAssumptions({ recovery }: Run, specs: readonly FaultSpec[]): string[] {
  const actions = specs.map((spec) => checkFault(spec).action);
  return Object.entries(ASSUMPTIONS).flatMap(([action, { counter, assumed, happened }]) => {
    if (!recovery || !actions.some((planned) => planned === action)) return [];
    // The damage is done at the first boot after the power loss, which may have been another coordinator's.
    const count = recovery.counters[counter];
    if (count === 0) return [];
    return `designs assume that ${assumed}, but ${count ? happened(count) : `the fault "${action}" was planned`}`;
  });
}

/** An "ok" would mislead if what was to be survived never happened. */
function requireFired(specs: readonly FaultSpec[], cycles: readonly (number | null)[]): void {
  for (const [i, spec] of specs.entries()) {
    const { action, trigger, where } = checkFault(spec);
    if (cycles[i] !== null || (isDamage(action) && trigger === undefined)) continue;
    throw new InputError(
      `${where(trigger ?? action)}: the work ended before this fault was triggered, so it was not tried: ${describeFaultSpec(spec)}`,
    );
  }
}

/** `cycles` says when each fired, and is absent where this process did not see the work. */
export function withFaults(
  run: Run,
  specs: readonly FaultSpec[],
  cycles: readonly (number | null)[] | undefined,
): Run {
  if (specs.length === 0) return run;
  if (cycles && run.verdict === 'ok') requireFired(specs, cycles);
  const faults = specs.map((spec, i) => ({ fault: describeFaultSpec(spec), cycle: cycles?.[i] ?? null }));
  const broken = brokenAssumptions(run, specs);
  if (broken.length === 0) return { ...run, faults };
  const brokenAssumption = broken.join('; and ');
  const violations = run.violations.map((violation) => ({
    ...violation,
    message: `${violation.message}. An assumption was broken: ${brokenAssumption}`,
    brokenAssumption,
  }));
  return { ...run, faults, brokenAssumptions: broken, violations };
}
