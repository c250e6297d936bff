export interface Preset {
  readonly id: string;
  readonly summary: string;
  readonly settings: Readonly<Record<string, string>>;
}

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
];
