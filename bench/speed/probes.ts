import { bareHop, clusterMessage, echo } from './cluster-probes.js';
import {
  bankTransaction,
  crashState,
  crashStateWith,
  eventOn,
  memtestAccess,
  ycsbLoad,
} from './local-probes.js';
import { bareEventsPerSecond } from './yardstick.js';

export const PROBES = {
  yardstick: () => ({ seconds: 1 / bareEventsPerSecond() }),
  memtestAccess,
  bankTransaction,
  crashState,
  eventOn,
  crashStateWith,
  ycsbLoad,
  bareHop,
  echo,
  clusterMessage,
};
