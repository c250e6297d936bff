import type { Address } from './bytes.js';
import type { HtmAbort } from './htm-abort.js';
import type { Program } from './program.js';

/**
 * The instructions of a core, each used with `yield*`. A word is 8 little-endian bytes that hold a safe
 * integer. A plain access may be unaligned; one that crosses a line is split, and can tear.
 */
export interface Cpu {
  load(address: Address): Program<number>;
  store(address: Address, value: number): Program<void>;
  /** An unsigned integer of 1, 2 or 4 bytes. */
  loadNarrow(address: Address, length: 1 | 2 | 4): Program<number>;
  storeNarrow(address: Address, length: 1 | 2 | 4, value: number): Program<void>;
  /** A series of word loads, like memcpy. */
  loadBytes(address: Address, length: number): Program<Uint8Array>;
  /** A series of word stores, like memcpy. */
  storeBytes(address: Address, bytes: Uint8Array): Program<void>;
  /** One atomic access of any width within a line, like a vector move. */
  loadWide(address: Address, length: number): Program<Uint8Array>;
  storeWide(address: Address, bytes: Uint8Array): Program<void>;
  /** A non-temporal store. It passes the caches by, and is complete only after the next fence. */
  storeNt(address: Address, value: number): Program<void>;
  storeNtWide(address: Address, bytes: Uint8Array): Program<void>;
  /** A hint to fetch a line. It is dropped if no more misses can be outstanding, or there is no such memory. */
  prefetch(address: Address): Program<void>;

  /** Compare and swap; returns whether it swapped. Like the next two it is locked, and so a full fence. */
  cas(address: Address, expected: number, value: number): Program<boolean>;
  fetchAdd(address: Address, addend: number): Program<number>;
  exchange(address: Address, value: number): Program<number>;

  clwb(address: Address): Program<void>;
  clflushopt(address: Address): Program<void>;
  clflush(address: Address): Program<void>;
  /** Asks every controller to write what it has accepted to the media. The next fence waits for that. */
  pcommit(): Program<void>;
  /** Writes back and invalidates all that the caches hold for this core's socket. It is a full fence. */
  wbinvd(): Program<void>;
  /** Later stores and flushes wait for earlier ones to complete. Later loads do not. */
  sfence(): Program<void>;
  mfence(): Program<void>;

  /** Runs the body as a hardware transaction, once. Returns whether it committed; if not, see `lastAbort`. */
  htm(body: (cpu: Cpu) => Program<unknown>): Program<boolean>;
  readonly lastAbort: HtmAbort | undefined;
  /** For a transaction that spans several programs. Any instruction up to `xend` may throw an HtmAbort. */
  xbegin(): Program<void>;
  /** Ordered like a locked instruction. `atCommit` is for the history, and is called in the very cycle. */
  xend(atCommit?: () => void): Program<void>;
  /** Outside a transaction it does nothing. */
  xabort(code: number): Program<void>;

  /** With `htm.rollbackOnly`: begins a transaction whose loads are not tracked. */
  xbeginRollbackOnly(): Program<void>;
  /**
   * With `htm.suspend`. Until `xresume`, accesses are plain ones that outlive an abort, and loads see the
   * transaction's stores. Its lines are still watched: an abort takes them back at once, and `xresume` throws it.
   */
  xsuspend(): Program<void>;
  xresume(): Program<void>;
  /** With `htm.flushes`: a clwb that aborts nobody. It sends this core's speculative bytes, which no abort takes back. */
  tflush(address: Address): Program<void>;
  /** With `htm.flushes`: stores a word, and commits only together with its arrival at the controller. */
  xendPersist(address: Address, value: number, atCommit?: () => void): Program<void>;

  /** The cycle counter, which all cores share. */
  rdtscp(): Program<number>;
  /** Stands for work that touches no memory. */
  compute(cycles: number): Program<void>;
  /** Loads a word until it passes the test, and returns it. The core sleeps while the word cannot change. */
  spinUntil(address: Address, test: (value: number) => boolean): Program<number>;
  spinUntilAll(addresses: readonly Address[], test: (values: number[]) => boolean): Program<number[]>;

  /** An instruction that a design's hardware adds. It drains the store buffer, and stalls until retired. */
  extension(opcode: number, operand: number): Program<number>;
  /** The same, but it passes the stores in the buffer. */
  unorderedExtension(opcode: number, operand: number): Program<number>;
  /** One that takes its turn among the stores in the buffer, while the core runs on. */
  postExtension(opcode: number, operand: number): Program<void>;
  /** Like `storeBytes`, by a kind of store that a design's hardware adds. */
  storeAs(flavour: number, address: Address, bytes: Uint8Array): Program<void>;
}
