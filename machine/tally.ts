export type Counts = Record<string, number>;

/** Where a design's software and hardware count what they do. The counts join the run's counters. */
export interface Counting {
  count(name: string, amount?: number): void;
  /** Marks a rare path, so that tests can show that it was taken. */
  probe(id: string): void;
}

export const PROBE_PREFIX = 'probe:';

export class Tally implements Counting {
  private readonly amounts = new Map<string, number>();
  /** How often each has fired. */
  readonly probes = new Map<string, number>();

  count(name: string, amount = 1): void {
    this.amounts.set(name, (this.amounts.get(name) ?? 0) + amount);
  }

  probe(id: string): void {
    this.probes.set(id, (this.probes.get(id) ?? 0) + 1);
  }

  get counts(): Counts {
    const probes = [...this.probes].map(([id, count]) => [PROBE_PREFIX + id, count]);
    return Object.fromEntries([...this.amounts, ...probes]);
  }
}

export function sumCounts(all: readonly Counts[]): Counts {
  const total = new Tally();
  for (const counts of all) for (const [name, amount] of Object.entries(counts)) total.count(name, amount);
  return total.counts;
}

export function countsSince(before: Counts, after: Counts): Counts {
  return Object.fromEntries(
    Object.entries(after).map(([name, amount]) => [name, amount - (before[name] ?? 0)]),
  );
}

export function withoutProbes(counters: Counts): Counts {
  return Object.fromEntries(Object.entries(counters).filter(([name]) => !name.startsWith(PROBE_PREFIX)));
}

export function zeros(names: readonly string[]): Counts {
  return Object.fromEntries(names.map((name) => [name, 0]));
}
