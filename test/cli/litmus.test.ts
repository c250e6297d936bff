import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { formatState } from '../../checker/litmus/outcome.js';
import { parseLitmus } from '../../checker/litmus/parse.js';
import { allowedStates } from '../checker/litmus/tso.js';
import { describeWithBroker } from '../support/broker.js';
import { brownout, brownoutJson } from '../support/cli.js';
import { describeWithOutsideData, OUTSIDE_DATA, scratchFile } from '../support/files.js';

const example = (name) => `examples/litmus/${name}.litmus`;

it('sees store buffering, unless it is fenced', async () => {
  const { status, json } = await brownoutJson([
    'litmus',
    example('store-buffering'),
    example('store-buffering-fenced'),
  ]);
  expect(status).toBe(0);
  expect(json).toMatchObject([
    { file: example('store-buffering'), name: expect.any(String), observed: true, states: 4 },
    { observed: false, states: 3 },
  ]);
});

it('prints a histogram', async () => {
  expect((await brownout(['litmus', example('message-passing')])).stdout).toMatch(
    /^Test .*Histogram \(3 states\).*Observation \S+ Always \d+ 0/s,
  );
});

it('names an instruction that it lacks, with file and line', async () => {
  const path = scratchFile('t.litmus', 'X86 t\n{}\nP0 ;\nMOV [x],$1 ;\nCPUID ;\nexists (x=1)\n');
  expect(await brownout(['litmus', path])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/t\.litmus:5: .*cpuid/i),
  });
});

describeWithOutsideData('published verdicts', () => {
  it('every tenth file gives its verdict and exactly its states', async () => {
    const rows = readFileSync(`${OUTSIDE_DATA}/litmus/verdicts.tsv`, 'utf8')
      .trim()
      .split('\n')
      .filter((_, i) => i % 10 === 1)
      .map((row) => row.split('\t'));
    const { json } = await brownoutJson([
      'litmus',
      ...rows.map(([file]) => `${OUTSIDE_DATA}/litmus/${file}`),
    ]);
    expect(json.map(({ observed, states }) => [String(observed), String(states)])).toEqual(
      rows.map((row) => row.slice(1, 3)),
    );
  });
});

describeWithBroker('litmus --cluster', () => {
  it('shows no state that TSO forbids', async () => {
    const files = ['store-buffering-fenced', 'message-passing'].map(example);
    const { json } = await brownoutJson([
      'litmus',
      ...files,
      '--cluster',
      '--runs',
      '40',
      '--set',
      'controllers=1',
      '--set',
      'banks=1',
    ]);
    for (const { file, histogram } of json) {
      const test = parseLitmus(readFileSync(file, 'utf8'), file);
      expect(allowedStates(test).map((state) => formatState(test, state))).toEqual(
        expect.arrayContaining(Object.keys(histogram)),
      );
      expect(Object.values(histogram).reduce((sum, count) => sum + count)).toBe(40);
    }
  });
});
