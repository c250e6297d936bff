export interface Preset {
  readonly id: string;
  readonly summary: string;
  readonly settings: Readonly<Record<string, string>>;
}

export const OPTANE: Preset = {
  id: 'optane',
  summary: 'two sockets, each with six first-generation Optane DIMMs, calibrated on published measurements',
  // The rows are those of the table in docs/optane.md.
  settings: {
    sockets: '2',
    slices: '4',
    controllers: '4',
    banks: '12',
    clock: '2.2GHz',
    interleave: '4KiB',
    'llc.size': '2MiB',
    'memctl.latency': '44.5ns', // row 3, DRAM
    'dram.latency': '17ns', // row 1, DRAM
    'dram.rowMissLatency': '28.5ns', // DDR4-2666 at 19-19-19: a precharge and an activation
    'nvm.blockSize': '256B',
    'nvm.writeBuffer': '64', // row 10: 16 KiB
    'nvm.readBuffer': '64',
    'nvm.accessLatency': '12ns', // rows 1 and 2, Optane, with the next
    'nvm.readLatency': '181ns',
    'nvm.readBandwidth': '6.5GB/s', // row 5
    'nvm.writeBandwidth': '2.2GB/s', // row 6
  },
};

export const PRESETS: readonly Preset[] = [
  {
    id: 'default',
    summary: 'a small machine with one socket',
    settings: {},
  },
  {
    id: 'tiny',
    summary: 'odd counts, and caches and queues of a few lines, so that rare paths are common',
    settings: {
      slices: '3',
      controllers: '3',
      banks: '3',
      'core.storeBuffer': '4',
      'core.misses': '2',
      'core.flushes': '3',
      'core.combiningBuffers': '2',
      'l1.size': '256B',
      'l1.ways': '2',
      'llc.size': '1536B',
      'llc.ways': '2',
      'llc.writeBacks': '2',
      'memctl.queue': '2',
      'nvm.partitions': '2',
    },
  },
  {
    id: 'two-socket',
    summary: 'two sockets, each with two slices, two controllers and two banks',
    settings: { sockets: '2', slices: '4', controllers: '4', banks: '4', 'llc.size': '2MiB' },
  },
  OPTANE,
];
