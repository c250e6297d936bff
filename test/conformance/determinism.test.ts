import { expect, it } from 'vitest';
import { DESIGNS } from '../../designs/registry.js';
import { describeDesigns, longUnless } from '../support/designs.js';
import { runWith } from '../support/runs.js';

const INSERTS = ['recordcount=40', 'fieldcount=3', 'insertproportion=0.4', 'readmodifywriteproportion=0.3'];
const WORKLOADS = {
  bank: { workload: 'bank', transactions: 100 },
  memtest: { workload: 'memtest', property: ['operations=2000'] },
  'a hash table': { workload: 'ycsb', transactions: 100, property: INSERTS },
  'a B+-tree': {
    workload: 'ycsb',
    transactions: 100,
    property: [...INSERTS, 'scanproportion=0.2', 'maxscanlength=5'],
  },
};

const exact = ({ wallSeconds, ...rest }) => rest;

describeDesigns(DESIGNS, ({ id: design, domains }) => {
  for (const domain of domains)
    it(
      `gives one result for one seed in the ${domain} domain, through protobuf too`,
      longUnless(domain === domains[0] || design === 'undo'),
      async () => {
        const flags = {
          design,
          machine: 'tiny',
          set: [`domain=${domain}`],
          ...WORKLOADS['a hash table'],
          powerLossAfter: 25,
        };
        const first = exact(await runWith({ ...flags, seed: 7 }));
        expect(exact(await runWith({ ...flags, seed: 7 }))).toEqual(first);
        expect(exact(await runWith({ ...flags, seed: 7 }, { taps: { encode: true } }))).toEqual(first);
        expect((await runWith({ ...flags, seed: 8 })).cycles).not.toBe(first.cycles);
      },
    );
});

it.each(Object.keys(WORKLOADS))(
  'one thread of %s ends with the same digest on every design',
  async (name) => {
    const flags = { ...WORKLOADS[name], threads: 1 };
    const digests = new Set();
    for (const { id: design } of DESIGNS) {
      for (const machine of ['default', 'tiny']) {
        const result = await runWith({ ...flags, design, machine });
        expect(result.violations).toEqual([]);
        digests.add(result.digest);
      }
    }
    expect([...digests]).toEqual([expect.stringMatching(/^[0-9a-f]{32}$/)]);
    expect(digests).not.toContain((await runWith({ ...flags, seed: 2 })).digest);
  },
);
