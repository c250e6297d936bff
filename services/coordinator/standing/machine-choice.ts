import { fieldNamed } from '../../../machine/fields.js';
import { SETTINGS } from '../../../machine/settings.js';
import { type RunFlags, requestFrom } from '../input/run-request.js';
import { loadScenario } from '../input/scenario.js';
import { printWarning } from '../output/print.js';

export interface MachineFlags extends Pick<RunFlags, 'design' | 'option' | 'threads' | 'machine' | 'set'> {
  readonly scenario?: string;
}

export function choosesMachine({ design, option, threads, machine, set, scenario }: MachineFlags): boolean {
  return [design, option, threads, machine, set, scenario].some((flag) => flag !== undefined);
}

/** The machine that a run with these flags would get, without the design's own domain: a cluster takes any design. */
export function machineFor(flags: MachineFlags): Record<string, string> {
  const scenario = flags.scenario === undefined ? {} : loadScenario(flags.scenario);
  const { settings } = requestFrom(flags, printWarning, scenario).spec;
  const chosen = settings.filter(({ origin }) => !origin.startsWith('--design'));
  return Object.fromEntries(chosen.map(({ key, value }) => [fieldNamed(SETTINGS, key), value.trim()]));
}
