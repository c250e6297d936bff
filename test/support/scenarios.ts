import { expect } from 'vitest';

const brokenBy = (cause) => ({
  verdict: 'violation',
  committed: 1,
  violations: expect.arrayContaining([
    expect.objectContaining({ brokenAssumption: expect.stringContaining(cause) }),
  ]),
});

/** What each built-in scenario must give, on either fabric. */
export const OUTCOMES = {
  'battery-failed': {
    ...brokenBy('a battery failed'),
    recovery: { recovered: 0, counters: { queuedWritesLost: 2 } },
  },
  'lad-commit-heard-by-none': {
    verdict: 'ok',
    committed: 0,
    recovery: { durable: 0, recovered: 0, counters: { purgatoryLinesDropped: 8 } },
  },
  'lad-commit-heard-by-one': {
    verdict: 'ok',
    committed: 1,
    recovery: { durable: 1, recovered: 1 },
    probes: { 'commit-heard-elsewhere': 6 },
  },
  'line-torn': { ...brokenBy('1 line tore'), recovery: { counters: { linesTorn: 1 } } },
  'sockets-partitioned': {
    verdict: 'ok',
    committed: 60,
    cycles: expect.toSatisfy((cycles) => cycles > 100_000),
  },
  'spht-marker-unflushed': {
    verdict: 'ok',
    committed: 4,
    recovery: { durable: 4, recovered: 4, counters: { recordsAboveTheMarker: 1 } },
  },
  'spht-socket-lost-in-replay': {
    verdict: 'ok',
    counters: { replayRoundsBegun: 1, replayRounds: 0, replayBytes: expect.toSatisfy((bytes) => bytes > 0) },
    recovery: expect.toSatisfy(
      ({ recovered, counters }) => recovered > 0 && counters.recordsReplayed === recovered,
    ),
  },
};
