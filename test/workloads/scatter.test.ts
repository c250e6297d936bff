import { expect, it } from 'vitest';
import { Kind } from '../../machine/message.js';
import { duringWork, runWith } from '../support/runs.js';

it('with sequential, each thread writes one element after another, from its own share of the array', async () => {
  const written = [[], []];
  const onSend = ({ kind, from, line, data }) =>
    void (kind === Kind.CLEAN && data && written[from].push(line));
  const property = ['elements=16', 'elementSize=64', 'writes=2', 'sequential=true'];
  const flags = { design: 'flush-only', workload: 'scatter', threads: 2, transactions: 6, property };
  expect((await runWith(flags, duringWork({ onSend }))).violations).toEqual([]);
  expect(written.map((lines) => lines.map((line) => line - written[0][0]))).toEqual([
    [0, 1, 2, 3, 4, 5],
    [8, 9, 10, 11, 12, 13],
  ]);
});
