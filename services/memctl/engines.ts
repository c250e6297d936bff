import { copyBytes, LINE_BYTES, type Line } from '../../machine/bytes.js';
import { Cause } from '../../machine/message.js';
import type { Program } from '../../machine/program.js';
import type { BankChannel } from './bank-channel.js';

/** Bank accesses that an engine waits for. */
export class EngineAccess {
  data: Uint8Array | null = null;
  readonly isComplete = (): boolean => this.remaining === 0;

  constructor(private remaining: number) {}

  complete(data: Uint8Array | null): void {
    this.data = data;
    this.remaining--;
  }
}

type Condition = () => boolean;

interface Engine {
  readonly program: Iterator<unknown, void, undefined>;
  awaits: Condition;
}

/** Runs the state machines of a controller's unit. Each is a program that yields the condition which it waits for. */
export class Engines {
  private readonly running: Engine[] = [];

  constructor(private readonly banks: Pick<BankChannel<EngineAccess>, 'read' | 'write'>) {}

  start(engine: Program<void>): void {
    this.running.push({ program: engine[Symbol.iterator](), awaits: () => true });
  }

  /** Called after each message. */
  resume(): void {
    for (let i = 0; i < this.running.length; i++) {
      const engine = this.running[i];
      if (!engine.awaits()) continue;
      const step = engine.program.next();
      if (step.done) this.running.splice(i--, 1);
      else engine.awaits = step.value as Condition;
    }
  }

  *until(condition: Condition): Program<void> {
    if (!condition()) yield condition;
  }

  *readMedia(line: Line): Program<Uint8Array> {
    const access = new EngineAccess(1);
    this.banks.read(line, access);
    yield access.isComplete;
    return access.data as Uint8Array;
  }

  *writeMedia(first: Line, bytes: Uint8Array): Program<void> {
    const lines = Math.ceil(bytes.length / LINE_BYTES);
    const access = new EngineAccess(lines);
    for (let i = 0; i < lines; i++) {
      const data = new Uint8Array(LINE_BYTES);
      copyBytes(bytes, i * LINE_BYTES, data, 0, Math.min(LINE_BYTES, bytes.length - i * LINE_BYTES));
      this.banks.write(first + i, data, null, Cause.HARDWARE, access);
    }
    if (lines > 0) yield access.isComplete;
  }
}
