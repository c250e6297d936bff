/** Loads a user's own program, in JavaScript or TypeScript, and checks its shape. */
import { realpathSync } from 'node:fs';
import { createJiti } from 'jiti';
import type { Address } from '../../../machine/bytes.js';
import type { Cpu } from '../../../machine/cpu.js';
import { InputError, messageOf, unknownName } from '../../../machine/errors.js';
import type { Program } from '../../../machine/program.js';
import { readTextFile } from '../input/text-file.js';
import { findUndelegatedCall } from './undelegated-calls.js';

export type Routine = (cpu: Cpu, pm: Address) => Program<unknown>;

export interface UserProgram {
  /** As the user named it. */
  readonly file: string;
  /** As stack traces name it. */
  readonly path: string;
  readonly threads: readonly Routine[];
  readonly recover: Routine;
  readonly setup: Routine | undefined;
}

const MAX_THREADS = 64;

export async function loadProgram(file: string): Promise<UserProgram> {
  const source = readTextFile(file, 'check');
  const path = realpathSync(file);
  const exported = await evaluate(source, file, path);
  if (typeof exported !== 'object' || exported === null)
    throw new InputError(`${file}: expected "export default { threads, recover }"`);
  const { threads, recover, setup } = exported as Record<string, unknown>;
  const missing = (name: string): string => {
    const typo = Object.keys(exported).find((key) => !['threads', 'recover', 'setup'].includes(key));
    return typo === undefined
      ? `it has no "${name}"`
      : unknownName('key', typo, ['threads', 'recover', 'setup']);
  };
  if (threads === undefined || recover === undefined)
    throw new InputError(`${file}: ${missing(threads ? 'recover' : 'threads')}`);
  if (!Array.isArray(threads) || threads.length < 1 || threads.length > MAX_THREADS) {
    throw new InputError(`${file}: "threads" must be a list of 1 to ${MAX_THREADS} generator functions`);
  }
  const call = findUndelegatedCall(source);
  if (call)
    throw new InputError(
      `${file}:${call.line}: ${call.name} is a generator, and does nothing without \`yield*\``,
    );
  const routine = (value: unknown, name: string): Routine => routineOf(value, exported, `${file}: ${name}`);
  return {
    file,
    path,
    threads: threads.map((thread, i) => routine(thread, `threads[${i}]`)),
    recover: routine(recover, 'recover'),
    setup: setup === undefined ? undefined : routine(setup, 'setup'),
  };
}

/** jiti takes either language and either kind of module, wherever the file lies, and keeps its line numbers. */
async function evaluate(source: string, file: string, path: string): Promise<unknown> {
  const jiti = createJiti(path, { fsCache: false, moduleCache: false, interopDefault: false });
  try {
    const exports = (await jiti.evalModule(source, {
      filename: path,
      async: true,
      forceTranspile: true,
    })) as { default?: unknown };
    return exports.default ?? exports;
  } catch (error) {
    throw new InputError(`${file}: cannot be loaded: ${messageOf(error).replace(/\s+/g, ' ')}`);
  }
}

function routineOf(value: unknown, owner: object, where: string): Routine {
  const notAGenerator = new InputError(`${where} must be a generator function, written function* (cpu, pm)`);
  if (typeof value !== 'function' || value.constructor.name.startsWith('Async')) throw notAGenerator;
  return (cpu, pm) => {
    const program = value.call(owner, cpu, pm);
    if (typeof program?.[Symbol.iterator] !== 'function') throw notAGenerator;
    return program;
  };
}
