/** Runs the manual's commands as a reader would, in an empty folder with the examples in it. */
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { brokerAvailable } from '../support/broker.js';
import { launch, ROOT, watched } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { pathWithBrownout, shellBlocksOf } from '../support/image.js';

const TUTORIALS = ['adding-a-design', 'checking-programs', 'writing-a-workload'];
/** Their commands have tests of their own too. */
const REFERENCES = ['recordings', 'reports'];
/** These take minutes, or have tests of their own. */
const SLOW = /^brownout (conformance|reproduce)/;
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

async function runCommandsOf(page, { withSlow }) {
  const cwd = scratchDirectory();
  symlinkSync(join(ROOT, 'examples'), join(cwd, 'examples'));
  const env = { ...process.env, PATH: pathWithBrownout(), XDG_CACHE_HOME: cwd };
  const lines = shellBlocksOf(page)
    .join('')
    .split('\n')
    .filter((line) => line.startsWith('brownout'));
  expect(lines).not.toEqual([]);
  for (const line of lines.filter(
    (each) => (withSlow || !SLOW.test(each)) && (brokerAvailable || !each.includes('--cluster')),
  )) {
    const { status, stderr } = await watched(launch(['sh', '-c', line], { cwd, env })).ended;
    expect(status, `${line}\n${stderr}`).toBe(line.includes('# exits 1') ? 1 : 0);
  }
}

describe.each(['README.md', ...TUTORIALS.map((name) => `docs/${name}.md`)])('%s', (page) => {
  it('has commands that work', () => runCommandsOf(page, { withSlow: false }));

  if (shellBlocksOf(page).some((block) => block.split('\n').some((line) => SLOW.test(line))))
    it('has slow ones that work too', { tags: 'long', timeout: 900_000 }, () =>
      runCommandsOf(page, { withSlow: true }),
    );
});

it.each(REFERENCES)('docs/%s.md has commands that work', { tags: 'long' }, (name) =>
  runCommandsOf(`docs/${name}.md`, { withSlow: true }),
);

it.each(shellBlocksOf('docs/errata.md').join('').trim().split('\n'))(
  'the errata: %s finds a violation',
  { tags: 'long', timeout: 900_000 },
  async (line) => {
    const env = { ...process.env, PATH: pathWithBrownout() };
    const { status, stdout, stderr } = await watched(launch(['sh', '-c', line], { env })).ended;
    expect([status, stdout], stderr).toEqual([1, expect.stringMatching(/^Verdict +violation/m)]);
  },
);

it('npm start shows a design that survives, and one that is caught', async () => {
  const { status, stdout } = await watched(launch(['npm', 'start'])).ended;
  expect([status, stdout.match(/^Verdict +\w+/gm).map((line) => line.split(/ +/)[1])]).toEqual([
    0,
    ['ok', 'violation'],
  ]);
});

it("the library's example works", async () => {
  const cwd = scratchDirectory();
  const [, source] = /```js\n(.*?)```/s.exec(readFileSync('docs/library.md', 'utf8'));
  writeFileSync(
    join(cwd, 'example.mjs'),
    source.replace("'brownout'", JSON.stringify(join(ROOT, 'dist/library/index.js'))),
  );
  expect(await watched(launch([process.execPath, 'example.mjs'], { cwd })).ended).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/^ok 10\d\n/),
  });
});

it("the library's page names each of its values", async () => {
  const page = readFileSync('docs/library.md', 'utf8');
  expect(
    Object.keys(await import('../../library/index.js')).filter((name) => !page.includes(`\`${name}\``)),
  ).toEqual([]);
});

it('each link in the docs leads to a file, and to a heading that it has', () => {
  const anchorsOf = (path) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const path = file === '' ? page : join(dirname(page), file);
        return existsSync(path) && (anchor === undefined || anchorsOf(path).includes(anchor))
          ? []
          : `${page}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
});
