import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { SETTINGS } from '../../machine/settings.js';

it('the manual lists every setting, with its default and meaning', () => {
  const section = readFileSync('docs/machine.md', 'utf8').split('## Settings')[1];
  const rows = section
    .split('\n')
    .filter((line) => line.startsWith('| `'))
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
  expect(rows).toEqual(
    Object.entries(SETTINGS).map(([key, { fallback, help }]) => [`\`${key}\``, fallback, help]),
  );
});
