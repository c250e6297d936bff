import type { Address } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import { addressOf, Interpreter } from './interpreter.js';
import type { LitmusTest } from './test.js';
import { convert } from './values.js';

/** Stores every location's first value, each on a line of its own from `base`. It ends with no fence. */
export function* initialize(test: LitmusTest, cpu: Cpu, base: Address): Program<void> {
  for (let location = 0; location < test.memory.length; location++) {
    yield* cpu.store(addressOf(location, base), test.memory[location].initialValue);
  }
}

/**
 * Runs one column, and returns its observed registers. It ends with no fence. What only a run can reveal,
 * such as a stray pointer or a loop without end, is an `InputError`.
 */
export function runThread(test: LitmusTest, index: number, cpu: Cpu, base: Address): Program<number[]> {
  return new Interpreter(test, test.threads[index], cpu, base).run();
}

export function* readLocations(test: LitmusTest, cpu: Cpu, base: Address): Program<number[]> {
  const values: number[] = [];
  for (const variable of test.observed) {
    if (variable.kind !== 'location') continue;
    values.push(convert(yield* cpu.load(addressOf(variable.location, base)), variable.type));
  }
  return values;
}
