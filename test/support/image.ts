import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { BIN, ROOT } from './cli.js';
import { scratchDirectory } from './files.js';

const INSTRUCTIONS = readFileSync(join(ROOT, 'Dockerfile'), 'utf8')
  .split('\n')
  .filter((line) => /^[A-Z]/.test(line))
  .map((line) => line.split(' '));

/** What the Dockerfile takes from the checkout. */
export const COPIED = INSTRUCTIONS.filter(
  ([verb, first]) => verb === 'COPY' && !first.startsWith('--'),
).flatMap((words) => words.slice(1, -1));

/** Carries out the Dockerfile's steps, each stage in an empty folder that stands for /app. Returns the last one's. */
function buildImage() {
  const stages = [];
  for (const [verb, ...words] of INSTRUCTIONS) {
    if (verb === 'FROM') stages.push(scratchDirectory());
    const app = stages.at(-1);
    if (verb === 'RUN') execFileSync('sh', ['-c', words.join(' ')], { cwd: app, stdio: 'pipe' });
    if (verb !== 'COPY') continue;
    const isFromStage = words[0].startsWith('--from=');
    const target = words.at(-1);
    for (const source of words.slice(isFromStage ? 1 : 0, -1)) {
      const from = isFromStage ? source.replace('/app', stages[0]) : join(ROOT, source);
      const to = join(app, target, target.endsWith('/') ? basename(source) : '');
      const filter = (path) => isFromStage || !path.endsWith('proto/generated');
      cpSync(from, to, { recursive: true, verbatimSymlinks: true, filter });
    }
  }
  return stages.at(-1);
}

/** A PATH with `brownout` on it: the checkout's, or the one that the Dockerfile makes, which has no broker beside it. */
export function pathWithBrownout({ builds = false } = {}) {
  const bin = join(builds ? buildImage() : scratchDirectory(), 'bin');
  if (!builds) {
    mkdirSync(bin);
    symlinkSync(BIN, join(bin, 'brownout'));
  }
  return [bin, dirname(process.execPath), process.env.PATH].join(':');
}

/** The shell blocks of a page, each as its text. */
export function shellBlocksOf(page) {
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```sh\n(.*?)^```/gms)].map(
    (match) => match[1],
  );
}
