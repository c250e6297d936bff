import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseProperties } from '../../../workloads/ycsb/properties.js';
import { readSettings } from '../../../workloads/ycsb/settings.js';
import { ycsb } from '../../../workloads/ycsb/ycsb.js';
import { flags, LoadedYcsb } from './fixtures.js';

const CHECKOUT = new URL('../../../', import.meta.url);
const EXAMPLES = new URL('examples/ycsb/', CHECKOUT);
const OUTSIDE = new URL('../shared/data/ycsb/', CHECKOUT);

const read = (folder: URL, name: string) =>
  parseProperties(readFileSync(new URL(name, folder), 'utf8'), name);

const MIXES = [
  ['update-heavy.properties', 'workloada', ['read', 'update']],
  ['read-mostly.properties', 'workloadb', ['read', 'update']],
  ['read-only.properties', 'workloadc', ['read']],
  ['read-latest.properties', 'workloadd', ['read', 'insert']],
  ['short-scans.properties', 'workloade', ['scan', 'insert']],
  ['read-modify-write.properties', 'workloadf', ['read', 'readmodifywrite']],
] as const;

test.each(MIXES)('%s runs without a warning', (example, _, operations) => {
  const loaded = new LoadedYcsb(read(EXAMPLES, example));
  expect(new Set(loaded.run(200, 4))).toEqual(new Set(operations));
  expect(loaded.warnings).toEqual([]);
  loaded.check();
});

describe("YCSB's own files and those of its users", () => {
  const outside = (skip: (note: string) => void, name: string) => {
    if (!existsSync(OUTSIDE)) skip('skipped: ../shared/data/ycsb is absent');
    return read(OUTSIDE, name);
  };

  test.for(MIXES)('%s means the same as %s', ([example, original], { skip }) => {
    const { origins: _, ...theirs } = readSettings(outside(skip, original), expect.fail);
    expect(readSettings(read(EXAMPLES, example), expect.fail)).toMatchObject(theirs);
  });

  test.for(['diffkv__workloadcoref300GB.spec', 'RECIPE__workloade', 'YCSB-HWDB__test_workloadf.spec'])(
    '%s is refused for its size',
    (name, { skip }) => {
      const properties = outside(skip, name);
      expect(() => ycsb.create(properties, () => {})).toThrow(/recordcount: .* GiB; try -p recordcount=\d+$/);
    },
  );

  test.for([
    ['diffkv__workloadcoref300GB.spec', 7],
    ['RECIPE__workloade', 0],
    ['YCSB-HWDB__test_workloadf.spec', 1],
    ['YCSB-Transactions__small_closed_economy_workload', 5],
    ['workload_template', 7],
  ] as const)('%s runs with few records and %i warnings', ([name, warnings], { skip }) => {
    const loaded = new LoadedYcsb([...outside(skip, name), ...flags('recordcount=50')]);
    loaded.run(100, 2);
    loaded.check();
    expect(loaded.warnings).toHaveLength(warnings);
  });
});
