import { createContext, Script } from 'node:vm';
import { InputError } from '../../../machine/errors.js';

/** Far more than the seed of a program that is small enough to explore takes. */
const LIMIT_SECONDS = 40;

/** For slow work between instructions, which neither the budget of steps nor a tripwire ends soon. Only V8 can. */
export class Watchdog {
  private readonly context = createContext({});
  private readonly script = new Script('work()');

  constructor(private readonly file: string) {}

  guard<T>(work: () => T): T {
    this.context.work = work;
    try {
      return this.script.runInContext(this.context, { timeout: LIMIT_SECONDS * 1000 });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      throw new InputError(
        `${this.file}: the program never ends, or is too large to explore: one run with its recoveries took over ${LIMIT_SECONDS} s. Has it a loop with no instruction in it?`,
      );
    }
  }
}
