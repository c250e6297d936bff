/** The microbenchmarks, as programs for the emulated cores. */
import { type Address, LINE_BYTES } from '../../machine/bytes.js';
import type { Cpu } from '../../machine/cpu.js';
import type { Program } from '../../machine/program.js';
import { Random } from '../../machine/random.js';
import { MEMORY_BYTES, type Microbenchmark, type Thread } from './testbed.js';

export const BLOCK_BYTES = 256;
/** Room for each thread's own sequence. A power of two would march all threads through one cache set and partition. */
const STREAM_BYTES = 2 ** 24 + 19 * BLOCK_BYTES;

/** An endless series of accesses of one size. */
export interface Pattern {
  readonly accessBytes: number;
  addresses(thread: Thread): Generator<Address, never>;
}

export function sequential(accessBytes: number): Pattern {
  return {
    accessBytes,
    *addresses({ memory, index }): Generator<Address, never> {
      for (let offset = 0; ; offset += accessBytes)
        yield memory + index * STREAM_BYTES + (offset % STREAM_BYTES);
    },
  };
}

export function random(accessBytes: number): Pattern {
  return {
    accessBytes,
    *addresses({ memory, index }): Generator<Address, never> {
      const choices = new Random(index, 'addresses');
      for (;;) yield memory + accessBytes * choices.below(MEMORY_BYTES / accessBytes);
    },
  };
}

/** The first half of every block of a region, then the second half of each, and so on. */
export function halves(regionBytes: number): Pattern {
  const accessBytes = BLOCK_BYTES / 2;
  return {
    accessBytes,
    *addresses({ memory }): Generator<Address, never> {
      for (let half = 0; ; half = accessBytes - half)
        for (let block = 0; block < regionBytes; block += BLOCK_BYTES) yield memory + block + half;
    },
  };
}

function* linesOf(pattern: Pattern, thread: Thread): Generator<Address, never> {
  const addresses = pattern.addresses(thread);
  for (;;) {
    const first = addresses.next().value;
    for (let offset = 0; offset < pattern.accessBytes; offset += LINE_BYTES) yield first + offset;
  }
}

/** The core is in order, so prefetches stand for the misses that a real one overlaps by running ahead. */
export function reading(pattern: Pattern): Microbenchmark {
  return function* (thread: Thread): Program<void> {
    const { cpu, description } = thread;
    const ahead: Address[] = [];
    for (const address of linesOf(pattern, thread)) {
      yield* cpu.prefetch(address);
      if (ahead.push(address) === description['core.misses']) yield* cpu.load(ahead.shift() as Address);
    }
  };
}

/** Non-temporal stores, with a fence after each access. */
export function writing(pattern: Pattern): Microbenchmark {
  return function* (thread: Thread): Program<void> {
    const { cpu } = thread;
    const bytes = new Uint8Array(LINE_BYTES).fill(1);
    for (const first of pattern.addresses(thread)) {
      for (let offset = 0; offset < pattern.accessBytes; offset += LINE_BYTES)
        yield* cpu.storeNtWide(first + offset, bytes);
      yield* cpu.sfence();
    }
  };
}

/** One access to a line, whose latency is wanted. `prepare` is not timed. */
export interface Operation {
  prepare?(cpu: Cpu, address: Address): Program<unknown>;
  perform(cpu: Cpu, address: Address): Program<unknown>;
}

export const LOAD: Operation = { perform: (cpu, address) => cpu.load(address) };

export const STORE_AND_CLWB: Operation = {
  prepare: (cpu, address) => cpu.load(address),
  *perform(cpu, address): Program<void> {
    yield* cpu.storeWide(address, new Uint8Array(LINE_BYTES));
    yield* cpu.clwb(address);
  },
};

export const STORE_NON_TEMPORAL: Operation = {
  perform: (cpu, address) => cpu.storeNtWide(address, new Uint8Array(LINE_BYTES)),
};

/** Returns the cycles from the operation's start to the end of a fence after it. */
export function* timed(cpu: Cpu, operation: Operation, address: Address): Program<number> {
  if (operation.prepare) yield* operation.prepare(cpu, address);
  const start = yield* cpu.rdtscp();
  yield* operation.perform(cpu, address);
  yield* cpu.mfence();
  return (yield* cpu.rdtscp()) - start;
}
