import { bandwidth, count, duration, type Field, real, size } from './fields.js';

const ENTRIES = { max: 65_536 };
const OPTIONAL_ENTRIES = { ...ENTRIES, min: 0 };
const PICOJOULES = { max: 1e6 };
/** The most that a bandwidth can be, which no machine reaches. */
const UNLIMITED = '1000000GB/s';

function powerOfTwoLines(fallback: string, help: string): Field<number> {
  const field = size(fallback, help, { min: 64, max: 2 ** 16 });
  const isPowerOfTwo = (bytes: number): boolean => Number.isInteger(Math.log2(bytes));
  return { ...field, schema: field.schema.refine(isPowerOfTwo, 'must be a power of two, such as 256B') };
}

/** The settings of the controllers, their DRAM and the NVM banks. */
export const MEMORY_SETTINGS = {
  'memctl.queue': count(64, 'lines in each write queue', ENTRIES),
  'memctl.latency': duration('4cycles', 'what a controller adds to each message that it sends'),
  'memctl.flushLatency': duration('0ns', 'what it adds to its confirmation of a flush, and to nothing else'),
  'memctl.far': count(0, 'controllers, the last so many, whose answers take longer', { min: 0, max: 1024 }),
  'memctl.farLatency': duration('50ns', 'how much longer'),
  'dram.latency': duration('50ns', 'reading a line of DRAM'),
  'dram.occupancy': duration('3ns', "how long a line keeps a controller's DRAM channel busy"),
  'dram.rowMissLatency': duration('0ns', 'what a read adds if its row is not open'),
  'dram.rowSize': powerOfTwoLines('8KiB', 'consecutive bytes that share a row of DRAM'),
  'dram.openRows': count(16, 'rows that are open at once behind each controller', ENTRIES),

  'nvm.blockSize': powerOfTwoLines('64B', 'the unit in which the media are read and written'),
  'nvm.readLatency': duration('150ns', 'reading a block of the media'),
  'nvm.writeLatency': duration('300ns', 'writing one'),
  'nvm.partitions': count(16, 'parts of a bank that work in parallel, each on one block at a time', ENTRIES),
  'nvm.readBandwidth': bandwidth(UNLIMITED, "reading each bank's media"),
  'nvm.writeBandwidth': bandwidth(UNLIMITED, 'writing them'),
  'nvm.writeBuffer': count(0, 'blocks in which each bank combines writes', OPTIONAL_ENTRIES),
  'nvm.readBuffer': count(0, 'blocks that each bank keeps after reading them', OPTIONAL_ENTRIES),
  'nvm.accessLatency': duration('0ns', 'what a bank adds to each request, even one that a buffer serves'),

  // The defaults are for phase-change memory, from Table II of "Steal but No Force" (Ogleari et al., HPCA 2018).
  'nvm.readEnergy': real(0.93, 'picojoules for each bit that leaves a bank', PICOJOULES),
  'nvm.writeEnergy': real(1.02, 'picojoules for each bit that enters one', PICOJOULES),
  'nvm.mediaReadEnergy': real(2.47, 'picojoules for each bit read from the media', PICOJOULES),
  'nvm.mediaWriteEnergy': real(16.82, 'picojoules for each bit written to them', PICOJOULES),
} as const;
