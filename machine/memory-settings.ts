import { count, duration } from './fields.js';

const ENTRIES = { max: 65_536 };

/** The settings of the controllers, their DRAM and the NVM banks. */
export const MEMORY_SETTINGS = {
  'memctl.queue': count(64, 'lines in each write queue', ENTRIES),
  'memctl.latency': duration('4cycles', 'what a controller adds to each message that it sends'),
  'dram.latency': duration('50ns', 'reading a line of DRAM'),
  'dram.occupancy': duration('3ns', "how long a line keeps a controller's DRAM channel busy"),

  'nvm.readLatency': duration('150ns', 'reading a line of the media'),
  'nvm.writeLatency': duration('300ns', 'writing one'),
  'nvm.partitions': count(16, 'parts of a bank that work in parallel, each on one line at a time', ENTRIES),
} as const;
