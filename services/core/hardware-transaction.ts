import type { Cpu } from '../../machine/cpu.js';
import { HtmAbort } from '../../machine/htm-abort.js';
import type { Program } from '../../machine/program.js';
import type { Speculation } from './speculation.js';

/** `cpu.htm`: a body between `xbegin` and `xend`. */
export function* runHardwareTransaction(
  cpu: Cpu,
  speculation: Speculation,
  body: (cpu: Cpu) => Program<unknown>,
): Program<boolean> {
  const isNested = speculation.isOpen;
  try {
    yield* cpu.xbegin();
    yield* body(cpu);
    yield* cpu.xend();
    return true;
  } catch (error) {
    if (error instanceof HtmAbort && !isNested) return false;
    // A fault takes the transaction with it, and the program then hears of the fault.
    if (speculation.isOpen) yield* abortQuietly(cpu, speculation);
    throw error;
  }
}

function* abortQuietly(cpu: Cpu, speculation: Speculation): Program<void> {
  try {
    yield* cpu.xabort(0);
    if (speculation.isSuspended) yield* cpu.xresume();
  } catch (error) {
    if (!(error instanceof HtmAbort)) throw error;
  }
}
