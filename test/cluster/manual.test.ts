import { expect, it } from 'vitest';
import { describeWithOwnServer, ownServerEnv } from '../support/broker.js';
import { brownout, launch, watched } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { pathWithBrownout, shellBlocksOf } from '../support/image.js';

// The tests of Compose and of several hosts run the other blocks' commands.
const BLOCKS = shellBlocksOf('docs/cluster.md').filter((block) => block.startsWith('brownout'));

describeWithOwnServer('docs/cluster.md', () => {
  it('has commands that work, one after another', { tags: 'long', timeout: 600_000 }, async () => {
    const options = { cwd: scratchDirectory(), env: { ...ownServerEnv, PATH: pathWithBrownout() } };
    try {
      const { status, stdout, stderr } = await watched(launch(['bash', '-ec', BLOCKS.join('')], options))
        .ended;
      expect(status, stderr).toBe(0);
      expect(stdout).toContain('the run ended with 3');
      expect(stdout.match(/^Verdict +ok/gm)).toHaveLength(
        BLOCKS.join('').match(/^brownout (run|recover|replay|crash) ?[^&\n]*$/gm).length,
      );
    } finally {
      await brownout('down', options);
    }
  });
});
