import { type Address, LINE_BYTES, offsetInLine } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Description } from '../../machine/description.js';
import type { Program } from '../../machine/program.js';
import { BadLine, type Request } from './request.js';

/** How many non-memory instructions may pass a read that is still open, as in a reorder buffer. */
const INSTRUCTION_WINDOW = 128;
/** The most that one `compute` takes. */
const LONGEST_COMPUTE = 2 ** 40;
/** Leaves the machine's clock room to stay a safe integer. */
const LAST_CYCLE = 2 ** 52;

interface OpenRead {
  readonly line: Address;
  /** The count of non-memory instructions at which it must be complete. */
  readonly due: number;
}

/**
 * Issues requests on a core so that each reaches a memory controller. A read starts as a prefetch, and ends later as
 * a load and a flush, which leaves no copy for the next read to hit. A write is a non-temporal store of a line.
 */
export class Player {
  /** Oldest first. */
  private readonly openReads: OpenRead[] = [];
  /** The lines of the flushes and stores that may still be in the store buffer. */
  private readonly posted: Address[] = [];
  private readonly data = new Uint8Array(LINE_BYTES);
  private instructions = 0;
  private idleUntil = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly machine: Description,
    private readonly startedAt: number,
  ) {}

  *play({ kind, stamp, instructions, idle }: Request, address: Address): Program<void> {
    const line = address - offsetInLine(address);
    if (instructions > 0) yield* this.execute(instructions);
    if (stamp > 0 || this.idleUntil > 0) yield* this.waitUntil(this.startedAt + stamp);
    while (this.openReads.some((read) => read.line === line)) yield* this.completeOldestRead();
    if (kind !== 'write') yield* this.prepareToMiss(line);
    if (idle > 0) this.idleUntil = checkedTime((yield* this.cpu.rdtscp()) + idle);
    if (kind === 'write') yield* this.write(line);
    else if (kind === 'read') yield* this.openRead(line);
    else yield* this.completeRead(line);
  }

  /** Ends when every read has its data and every write is in the persistence domain. */
  *finish(): Program<void> {
    while (this.openReads.length > 0) yield* this.completeOldestRead();
    yield* this.cpu.mfence();
    yield* this.waitUntil(0);
  }

  private *execute(instructions: number): Program<void> {
    const end = this.instructions + instructions;
    while (this.openReads.length > 0 && this.openReads[0].due < end) {
      yield* this.executeUpTo(this.openReads[0].due);
      yield* this.completeOldestRead();
    }
    yield* this.executeUpTo(end);
  }

  private *executeUpTo(count: number): Program<void> {
    const cycles = count - this.instructions;
    this.instructions = count;
    if (cycles > 0) yield* this.spend(yield* this.cpu.rdtscp(), cycles);
  }

  /** Waits out the last request's idle time too. */
  private *waitUntil(time: number): Program<void> {
    const now = yield* this.cpu.rdtscp();
    yield* this.spend(now, Math.max(time, this.idleUntil) - now);
    this.idleUntil = 0;
  }

  /** `since` is what `rdtscp` has just returned, one cycle ago. */
  private *spend(since: number, cycles: number): Program<void> {
    checkedTime(since + cycles);
    for (let left = cycles - 1; left > 0; left -= LONGEST_COMPUTE)
      yield* this.cpu.compute(Math.min(left, LONGEST_COMPUTE));
  }

  /** Without a free miss a prefetch is dropped. Before a line's last flush or store is out, a load would hit. */
  private *prepareToMiss(line: Address): Program<void> {
    if (this.openReads.length === this.machine['core.misses']) yield* this.completeOldestRead();
    if (!this.posted.includes(line)) return;
    yield* this.cpu.mfence();
    this.posted.length = 0;
  }

  private openRead(line: Address): Program<void> {
    this.openReads.push({ line, due: this.instructions + INSTRUCTION_WINDOW });
    return this.cpu.prefetch(line);
  }

  private completeOldestRead(): Program<void> {
    return this.completeRead((this.openReads.shift() as OpenRead).line);
  }

  private *completeRead(line: Address): Program<void> {
    yield* this.cpu.load(line);
    yield* this.cpu.clflushopt(line);
    this.notePosted(line);
  }

  private *write(line: Address): Program<void> {
    yield* this.cpu.storeNtWide(line, this.data);
    // Under eADR even a non-temporal store stays in the L1.
    if (this.machine.domain === 'eadr') yield* this.cpu.clflushopt(line);
    this.notePosted(line);
  }

  private notePosted(line: Address): void {
    if (this.posted.push(line) > this.machine['core.storeBuffer']) this.posted.shift();
  }
}

function checkedTime(time: number): number {
  if (time > LAST_CYCLE)
    throw new BadLine("this line takes the machine's clock past its limit of 2^52 cycles");
  return time;
}
