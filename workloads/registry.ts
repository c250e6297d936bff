import { bank } from './bank.js';
import { memtest } from './memtest.js';
import type { WorkloadDefinition } from './workload.js';
import { ycsb } from './ycsb/ycsb.js';

export const WORKLOADS: readonly WorkloadDefinition[] = [bank, memtest, ycsb];
