/** Protobuf takes almost any bytes. These schemas say what a stored or a received spec must hold, and make plain objects. */
import { z } from 'zod';

export const natural = z.int().nonnegative();
export const assignments = z.array(z.object({ key: z.string(), value: z.string(), origin: z.string() }));

export const runSpec = z.object({
  design: z.string(),
  mutant: z.string(),
  options: assignments,
  workload: z.string(),
  properties: assignments,
  settings: assignments,
  threads: natural.min(1),
  transactions: natural,
  seed: natural,
  faults: z.array(z.object({ keys: assignments })),
});
