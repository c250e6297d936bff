import {
  type Address,
  bytesOfWords,
  LINE_BYTES,
  lineOf,
  offsetInLine,
  setWordAt,
  WORD_BYTES,
  wordAt,
} from './bytes.js';
import type { Cpu } from './cpu.js';
import { ProgramError } from './errors.js';
import type { Machine } from './machine.js';
import { doNothing, finished, NOTHING, type Program } from './program.js';
import { type Image, MEDIA_REGION, Regions } from './regions.js';
import { SparseBytes } from './sparse-bytes.js';

/**
 * Prepares the media before a machine's first boot, as one formats a disk. There are no caches and no time
 * here, every instruction completes in place, and what goes to DRAM is gone by the boot.
 */
export class ImageCpu implements Cpu {
  private readonly dram = new SparseBytes();
  private readonly word = new Uint8Array(WORD_BYTES);

  constructor(
    private readonly machine: Machine,
    readonly image: Image = machine.topology.seats.map(() => new Regions()),
  ) {}

  private move(direction: 'read' | 'write', address: Address, bytes: Uint8Array): Uint8Array {
    const map = this.machine.addressMap;
    map.checkAccess(address, bytes.length);
    for (let done = 0; done < bytes.length; ) {
      const line = lineOf(address + done);
      const offset = offsetInLine(address + done);
      const count = Math.min(bytes.length - done, LINE_BYTES - offset);
      const isPersistent = map.isPersistent(line);
      const memory = isPersistent ? this.image[map.bankOf(line)].open(MEDIA_REGION).contents : this.dram;
      const at = isPersistent ? map.numberInBank(line) * LINE_BYTES + offset : address + done;
      if (direction === 'read') memory.read(at, bytes, done, count);
      else memory.write(at, bytes, done, count);
      done += count;
    }
    return bytes;
  }

  load(address: Address): Program<number> {
    return finished(wordAt(this.move('read', address, this.word), 0));
  }

  store(address: Address, value: number): Program<void> {
    setWordAt(this.word, 0, value);
    return this.storeBytes(address, this.word);
  }

  loadNarrow(address: Address, length: number): Program<number> {
    this.move('read', address, this.word.fill(0).subarray(0, length));
    return finished(wordAt(this.word, 0));
  }

  storeNarrow(address: Address, length: number, value: number): Program<void> {
    return this.storeBytes(address, bytesOfWords(value).subarray(0, length));
  }

  loadBytes(address: Address, length: number): Program<Uint8Array> {
    return finished(this.move('read', address, new Uint8Array(length)));
  }

  storeBytes(address: Address, bytes: Uint8Array): Program<void> {
    this.move('write', address, bytes);
    return NOTHING;
  }

  *cas(address: Address, expected: number, value: number): Program<boolean> {
    const matches = (yield* this.load(address)) === expected;
    if (matches) yield* this.store(address, value);
    return matches;
  }

  *fetchAdd(address: Address, addend: number): Program<number> {
    return yield* this.exchange(address, (yield* this.load(address)) + addend);
  }

  *exchange(address: Address, value: number): Program<number> {
    const old = yield* this.load(address);
    yield* this.store(address, value);
    return old;
  }

  *spinUntil(address: Address, test: (value: number) => boolean): Program<number> {
    const [value] = yield* this.spinUntilAll([address], ([only]) => test(only));
    return value;
  }

  *spinUntilAll(addresses: readonly Address[], test: (values: number[]) => boolean): Program<number[]> {
    const values: number[] = [];
    for (const address of addresses) values.push(yield* this.load(address));
    if (!test(values)) throw new ProgramError('set-up spins for ever: no other thread runs beside it');
    return values;
  }

  /** Nothing runs beside it, so it cannot conflict. */
  *htm(body: (cpu: Cpu) => Program<unknown>): Program<boolean> {
    yield* body(this);
    return true;
  }

  xabort(): Program<void> {
    throw new ProgramError('set-up cannot abort a hardware transaction');
  }

  extension(): never {
    throw new ProgramError("set-up runs before the design's hardware exists");
  }

  readonly unorderedExtension = this.extension;
  readonly postExtension = this.extension;
  readonly storeAs = this.extension;
  readonly loadWide = this.loadBytes;
  readonly storeWide = this.storeBytes;
  readonly storeNtWide = this.storeBytes;
  readonly storeNt = this.store;
  readonly rdtscp = (): Program<number> => finished(0);
  readonly lastAbort = undefined;
  readonly xbegin = doNothing;
  readonly xbeginRollbackOnly = doNothing;
  readonly xsuspend = doNothing;
  readonly xresume = doNothing;
  readonly xend = doNothing;
  readonly xendPersist = this.store;
  readonly tflush = doNothing;
  readonly wbinvd = doNothing;
  readonly prefetch = doNothing;
  readonly clwb = doNothing;
  readonly clflushopt = doNothing;
  readonly clflush = doNothing;
  readonly pcommit = doNothing;
  readonly sfence = doNothing;
  readonly mfence = doNothing;
  readonly compute = doNothing;
}
