import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { compare } from '../../services/coordinator/comparison/compare.js';
import { csvOf } from '../../services/coordinator/comparison/csv.js';
import { planFrom } from '../../services/coordinator/comparison/plan.js';
import { summarizeComparison } from '../../services/coordinator/comparison/summary.js';
import { perform } from '../../services/coordinator/jobs/task.js';
import { brownout, brownoutJson } from '../support/cli.js';
import { scratchFile } from '../support/files.js';
import { runWith } from '../support/runs.js';

const PLAIN = new Proxy({}, { get: () => (text) => text });
const exact = ({ wallSeconds, ...rest }) => rest;

async function compared(flags, submit = perform) {
  const plan = planFrom({ transactions: '40', ...flags }, () => {});
  const cells = await compare(plan, { submit }, () => {});
  const runs = cells.flatMap((cell) => cell.runs);
  return { runs, text: summarizeComparison(cells, plan, PLAIN), csv: csvOf(cells, plan) };
}

function rowOf(text, design) {
  return text
    .split('\n')
    .find((line) => line.startsWith(`${design}  `))
    .split(/ {2,}/);
}

describe('a comparison', () => {
  it('has the figures of `run`, and the recovery of a run that is cut halfway', async () => {
    const { runs } = await compared({ designs: 'undo,spht-fl', seed: '5' });
    for (const { design, cycles, counters, digest, recovery } of runs) {
      const flags = { design, transactions: 40, seed: 5 };
      expect(await runWith(flags)).toMatchObject({ cycles, counters, digest });
      expect((await runWith({ ...flags, powerLossAfter: 20 })).recovery).toEqual(recovery);
    }
    expect(runs.map(({ design }) => design)).toEqual(['undo', 'spht-fl']);
  });

  it('shows each guarantee, the ratio to the baseline, and the spread over seeds', async () => {
    const { runs, text } = await compared({ designs: 'undo', baseline: 'volatile', seeds: '3' });
    const rates = (design) =>
      runs.filter((run) => run.design === design).map(({ cycles }) => (40 / cycles) * 2e9);
    const mean = (design) => rates(design).reduce((sum, rate) => sum + rate) / 3;
    const spread = (50 * (Math.max(...rates('undo')) - Math.min(...rates('undo')))) / mean('undo');
    expect(rowOf(text, 'undo').slice(1, 4)).toEqual([
      'durable at commit, locks',
      `${Math.round(mean('undo')).toLocaleString('en-US')} ±${spread.toFixed(spread < 10 ? 1 : 0)}%`,
      `${(mean('undo') / mean('volatile')).toFixed(2)}x`,
    ]);
    expect(rowOf(text, 'volatile')[1]).toBe('not crash-safe, locks');
  });

  it('runs every combination of its sweeps, and gives an option only to the designs that have it', async () => {
    const sweep = ['nvm.writeLatency=100ns,1us', 'writes=2,3', 'flush=clflush'];
    const { runs } = await compared({ designs: 'undo,lad', threads: '1,2', transactions: '4', sweep });
    expect(new Set(runs.map(({ design, sweep }) => JSON.stringify([design, sweep]))).size).toBe(16);
    for (const { design, sweep, threads, machine, counters } of runs) {
      expect(threads).toBe(Number(sweep.threads));
      expect(machine['nvm.writeLatency']).toBe(sweep['nvm.writeLatency'] === '1us' ? 2000 : 200);
      expect(counters.fences).toBe(design === 'undo' ? 4 * (Number(sweep.writes) + 2) : 0);
    }
  });

  it('leaves a warm-up out of the figures', async () => {
    const [cold] = (await compared({ designs: 'undo', threads: '1', transactions: '300' })).runs;
    const [warm] = (await compared({ designs: 'undo', threads: '1', transactions: '300', warmUp: '200' }))
      .runs;
    expect(warm).toMatchObject({ committed: 100, digest: cold.digest, counters: { fences: 400 } });
    expect(warm.cycles / 100).toBeLessThan(cold.cycles / 300);
  });

  it('lists a design that cannot take the machine or the workload, with the reason', async () => {
    const unfit = await compared({ designs: 'lad,undo', set: ['domain=eadr'] });
    expect(unfit.runs.map(({ design }) => design)).toEqual(['undo']);
    expect(unfit.text).toMatch(/lad cannot run this: .*needs domain adr/);
    expect(unfit.csv).toMatch(/^"lad",.*"cannot run",.*needs domain adr/m);
    const tooLarge = await compared({
      designs: 'undo,volatile',
      option: ['logSize=1KiB'],
      property: ['writes=60'],
    });
    expect(tooLarge.text).toMatch(/undo cannot run this: .*log/);
  });

  it('reports a violation that only the power loss shows, with the command that repeats it', async () => {
    const forgetful = (task) => perform({ ...task, spec: { ...task.spec, design: 'volatile' } });
    const { runs, text } = await compared({ designs: 'undo' }, forgetful);
    expect(runs[0].verdict).toBe('violation');
    expect(text).toMatch(/VIOLATION\n.*durability.*\n.*run --design undo .*--power-loss-after 20/);
  });

  it.each(['=1+1', '+a', '-a', '@SUM(A1)'])(
    'keeps the text %s from being a formula in a spreadsheet',
    async (name) => {
      const named = async (task) => ({
        run: { ...(await perform(task)).run, verdict: 'violation', violations: [{ message: name }] },
      });
      const { csv } = await compared({ designs: 'undo', transactions: '2' }, named);
      expect(csv.trimEnd().endsWith(`,"'${name}"`)).toBe(true);
    },
  );

  it.each([
    [{ designs: 'undo,lda' }, /--designs: .*"lda".*"lad"/],
    [{ designs: ',' }, /--designs: expected a list/],
    [{ designs: 'undo', sweep: ['l1.siz=1KiB'] }, /--sweep: .*"l1.size"/],
    [{ designs: 'undo', sweep: ['l1.size=32KiB,big'] }, /l1.size.*big/],
    [{ designs: 'undo', sweep: ['writes=1', 'writes=2'] }, /swept twice/],
    [{ designs: 'undo,lad', option: ['replayers=2'] }, /replayers/],
    [{ designs: 'undo', threads: '1,x' }, /--threads/],
    [{ designs: 'undo', transactions: '10', warmUp: '10' }, /--warm-up/],
    [{ designs: 'undo', seeds: '100000' }, /the most is/],
  ])('refuses %j before any run', (flags, message) => {
    expect(() => planFrom(flags, () => {})).toThrow(message);
  });
});

describe('the command', () => {
  const COMMAND = 'compare --designs undo,lad --transactions 40 --seeds 2';

  it('gives the same runs with any number of jobs, and a row of CSV for each', async () => {
    const file = scratchFile('out.csv');
    const [one, two] = [
      await brownoutJson(`${COMMAND} --jobs 1`),
      await brownoutJson(`${COMMAND} --jobs 2 --csv ${file}`),
    ];
    expect([one.status, two.status]).toEqual([0, 0]);
    expect(two.json.map(exact)).toEqual(one.json.map(exact));
    const [heading, ...rows] = readFileSync(file, 'utf8').trimEnd().split('\n');
    expect(heading).toMatch(
      /^"design","guarantee","workload","threads","seed","verdict","committed","cycles",/,
    );
    expect(rows.map((row) => row.match(/"ok",40,(\d+)/)[1])).toEqual(
      one.json.map(({ cycles }) => String(cycles)),
    );
  });

  it('exits 1 on a violation, and 2 if no design can run', async () => {
    const source = readFileSync('examples/workloads/warehouse.js', 'utf8').replace('goods - amount', '0');
    const broken = `compare --designs lad --transactions 20 --workload ${scratchFile('leaky.js', source)}`;
    expect((await brownout(broken)).status).toBe(1);
    expect(await brownout('compare --designs lad --set domain=eadr')).toMatchObject({
      status: 2,
      stdout: '',
    });
  });

  it('does not write its CSV over an input', async () => {
    const machine = scratchFile('machine.yaml', 'cores: 4\n');
    expect((await brownout(`${COMMAND} --machine ${machine} --csv ${machine}`)).status).toBe(2);
    expect(readFileSync(machine, 'utf8')).toBe('cores: 4\n');
  });
});
