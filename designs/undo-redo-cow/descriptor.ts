import { type Address, bytesOfWords } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import type { Persistence } from '../kit/persistence.js';

export const State = Object.freeze({ idle: 0, running: 1, committed: 2, aborted: 3 });

const STATE = 0;
const VERSION = 8;
const TAIL = 16;
const ALLOCATIONS = 24;

export interface DescriptorFields {
  readonly state: number;
  readonly version: number;
  /** The bytes in the log. */
  readonly tail: number;
  /** The records in the allocation log. */
  readonly allocations: number;
}

/** A thread's transaction descriptor. It is one line, so its fields persist in the order of their stores. */
export class Descriptor {
  constructor(
    private readonly cpu: Cpu,
    private readonly persistence: Persistence,
    private readonly address: Address,
  ) {}

  *read(): Program<DescriptorFields> {
    const { cpu, address } = this;
    return {
      state: yield* cpu.load(address + STATE),
      version: yield* cpu.load(address + VERSION),
      tail: yield* cpu.load(address + TAIL),
      allocations: yield* cpu.load(address + ALLOCATIONS),
    };
  }

  *nextVersion(): Program<number> {
    return (yield* this.cpu.load(this.address + VERSION)) + 1;
  }

  /** Persists the end of a transaction. One store does it all, so that no state can persist beside the old version. */
  *retire(state: number, version: number, allocations: number): Program<void> {
    yield* this.cpu.storeWide(this.address + STATE, bytesOfWords(state, version, 0, allocations));
    yield* this.flush();
    yield* this.persistence.barrier();
  }

  /** Returns the new version. It becomes persistent with the transaction's first barrier. */
  *open(): Program<number> {
    const { cpu, address } = this;
    const version = yield* this.nextVersion();
    yield* cpu.store(address + VERSION, version);
    yield* this.setTail(0);
    yield* this.setAllocations(0);
    yield* this.setState(State.running);
    yield* this.flush();
    return version;
  }

  setState(state: number): Program<void> {
    return this.cpu.store(this.address + STATE, state);
  }

  setTail(tail: number): Program<void> {
    return this.cpu.store(this.address + TAIL, tail);
  }

  setAllocations(count: number): Program<void> {
    return this.cpu.store(this.address + ALLOCATIONS, count);
  }

  flush(): Program<void> {
    return this.persistence.flush(this.address);
  }

  persistState(state: number): Program<void> {
    return this.persistence.persist(this.address + STATE, state);
  }

  /** After recovery. A record may have persisted under a version that the descriptor never did, so skip it. */
  *reset(): Program<void> {
    const { cpu, address } = this;
    yield* this.setState(State.idle);
    yield* cpu.store(address + VERSION, (yield* cpu.load(address + VERSION)) + 2);
    yield* this.flush();
  }
}
