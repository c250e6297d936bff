import { expect, it } from 'vitest';
import { htm } from '../../designs/references/htm.js';
import { volatile } from '../../designs/references/volatile.js';
import { NOTHING } from '../../machine/program.js';
import { runWith, scripted } from '../support/runs.js';

/** The names that reach the session, when one transaction names a shared lock 1 and an exclusive lock 2. */
async function namesHeard(base, readOnly) {
  const names = [];
  const lockForUpdate = (name) => names.push(name) && NOTHING;
  function install(setup) {
    const installation = base.install(setup);
    return {
      ...installation,
      session: (thread) => Object.assign(installation.session(thread), { lockForUpdate }),
    };
  }
  function* body(tx) {
    yield* tx.lock(1, 'shared');
    yield* tx.lock(2, 'exclusive');
  }
  const { job } = scripted({ threads: [[Object.assign(body, { readOnly })]] });
  const result = await runWith({ design: base.id, threads: 1 }, {}, { ...job, design: { ...base, install } });
  expect(result).toMatchObject({ violations: [], committed: 1 });
  return names;
}

it("a session hears of an update's exclusive locks, and not of its shared ones", async () => {
  expect(await namesHeard(htm, false)).toEqual([2]);
});

it('it hears of none that a read-only transaction names', async () => {
  expect(await namesHeard(htm, true)).toEqual([]);
});

it('it hears of none that the runtime takes itself', async () => {
  expect(await namesHeard(volatile, false)).toEqual([]);
});
