import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { countStates, satisfies } from '../../../checker/litmus/outcome.js';
import { parseLitmus } from '../../../checker/litmus/parse.js';
import { describeWithOutsideData, OUTSIDE_DATA } from '../../support/files.js';
import { allowedStates } from './tso.js';

function verdictOf(path) {
  const test = parseLitmus(readFileSync(path, 'utf8'), String(path));
  const states = allowedStates(test);
  return { observed: states.some((state) => satisfies(test, state)), states: countStates(test, states) };
}

describe('the example tests under x86-TSO', () => {
  it.each([
    ['store-buffering', true, 4],
    ['store-buffering-fenced', false, 3],
    ['message-passing', true, 3],
    ['lost-update', true, 2],
  ])('%s', (name, observed, states) => {
    const path = new URL(`../../../examples/litmus/${name}.litmus`, import.meta.url);
    expect(verdictOf(path)).toEqual({ observed, states });
  });
});

describeWithOutsideData("other projects' tests under x86-TSO", () => {
  it('have the recorded verdicts and numbers of states', () => {
    const directory = join(OUTSIDE_DATA, 'litmus');
    const [, ...rows] = readFileSync(join(directory, 'verdicts.tsv'), 'utf8').trim().split('\n');
    const recorded = rows
      .map((row) => row.split('\t'))
      .map(([file, observed, states]) => ({ file, observed: observed === 'true', states: Number(states) }));
    expect(recorded.length).toBeGreaterThanOrEqual(300);
    expect(recorded.map(({ file }) => ({ file, ...verdictOf(join(directory, file)) }))).toEqual(recorded);
  });
});
