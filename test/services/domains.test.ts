import { describe, expect, it } from 'vitest';
import { Random } from '../../machine/random.js';
import { Rig, TINY } from '../support/rig.js';
import { cutAfterTurns, jitter } from '../support/runs.js';

/** Whether a store survives a power loss that comes right after the instructions that follow it. */
function survives(domain, instructions) {
  const rig = new Rig({ domain });
  rig.run(function* (cpu, pm) {
    yield* cpu.store(pm, 1);
    for (const name of instructions) yield* cpu[name](pm);
    rig.simulation.halt();
  });
  return rig.afterPowerLoss().read(rig.pm)[0] === 1;
}

it.each([
  [[], ['eadr']],
  [['mfence'], ['eadr']],
  [['clwb'], ['eadr']],
  [
    ['clwb', 'mfence'],
    ['adr', 'eadr'],
  ],
  [
    ['clflushopt', 'mfence'],
    ['adr', 'eadr'],
  ],
  [
    ['clwb', 'sfence', 'pcommit', 'mfence'],
    ['media', 'adr', 'eadr'],
  ],
])('a store followed by %j survives in %j', (instructions, domains) => {
  expect(['media', 'adr', 'eadr'].filter((domain) => survives(domain, instructions))).toEqual(domains);
});

describe('under eadr', () => {
  const LINES = 40;
  const THREADS = 3;

  /** Each thread counts up in its own word of lines that all share, and notes what it has issued. */
  function contend(seed, turns) {
    const issued = new Array(LINES * THREADS).fill(0);
    const onSend = jitter(seed);
    const rig = new Rig({ ...TINY, domain: 'eadr' }, { taps: { onSend, beforeTurn: cutAfterTurns(turns) } });
    const addresses = issued.map((_, i) => rig.pm + 64 * (i % LINES) + 8 * Math.floor(i / LINES));
    const storing = [];
    const thread = (index) =>
      function* (cpu) {
        const random = new Random(seed, `thread ${index}`);
        for (;;) {
          const i = index * LINES + random.below(random.below(2) ? 3 : LINES);
          storing[index] = i;
          yield* cpu[random.below(8) ? 'store' : 'storeNt'](addresses[i], issued[i] + 1);
          issued[i]++;
          if (random.below(6) === 0) yield* cpu[random.below(2) ? 'clwb' : 'clflush'](addresses[i]);
        }
      };
    rig.run(...Array.from({ length: THREADS }, (_, index) => thread(index)));
    return { rig, addresses, issued, storing };
  }

  it('every store that was issued survives, even if the boots after it are cut short too', () => {
    for (let seed = 1; seed <= 150; seed++) {
      const random = new Random(seed, 'test');
      const { rig, addresses, issued, storing } = contend(seed, random.below(1500));
      const cutBoot = () => ({ onSend: jitter(seed), beforeTurn: cutAfterTurns(random.below(150)) });
      const found = rig
        .afterPowerLoss(cutBoot())
        .afterPowerLoss(cutBoot())
        .afterPowerLoss()
        .read(...addresses);
      // A thread's last store may have entered the buffer without its program having gone on.
      const expected = issued.map((count, i) =>
        storing.includes(i) && found[i] === count + 1 ? count + 1 : count,
      );
      expect(found, `seed ${seed}`).toEqual(expected);
    }
  });
});
