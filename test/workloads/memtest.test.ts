import { expect, it } from 'vitest';
import { Kind } from '../../machine/message.js';
import { duringWork, jitter, runWith } from '../support/runs.js';

const MEMTEST = { workload: 'memtest', property: ['operations=5000'] };

it.each([
  ['default', []],
  ['tiny', []],
  ['tiny', ['domain=eadr']],
  ['tiny', ['domain=media', 'l1.size=64B', 'l1.ways=1', 'llc.size=192B', 'llc.ways=1', 'memctl.queue=1']],
  ['two-socket', ['l1.size=1KiB']],
])('finds no wrong value on the %s machine with %j', async (machine, set) => {
  for (const options of [{}, duringWork({ onSend: jitter(1) })]) {
    const { violations, counters } = await runWith({ ...MEMTEST, machine, set }, options);
    expect(violations).toEqual([]);
    expect(counters.loads + counters.stores).toBe(20_000);
    expect(counters.loads / 20_000).toBeCloseTo(0.65, 1);
  }
});

it('gives more than 64 threads a byte each', async () => {
  const result = await runWith({ workload: 'memtest', threads: 70, property: ['operations=300'] });
  expect(result.violations).toEqual([]);
});

it('notices write-backs that lose their bytes', async () => {
  const onSend = (message) => void (message.kind === Kind.PUT && message.data.fill(0));
  const { violations } = await runWith(MEMTEST, duringWork({ onSend }));
  expect(violations[0]).toMatchObject({
    kind: 'invariant',
    message: expect.stringMatching(/loaded 0 from 0x\w+, not \d+/),
  });
});
