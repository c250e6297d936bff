import { binPath } from './build-stamp.mjs';
import { runNode, say } from './commands.mjs';

const JOB = '--threads 4 --workload examples/ycsb/update-heavy.properties --power-loss-after 300';

const RUNS = [
  {
    design: 'lad',
    expectedStatus: 0,
    explanation: 'LAD loses power after 300 commits. Recovery must bring back every one of them.',
  },
  {
    design: 'volatile',
    expectedStatus: 1,
    explanation: 'The same job on a design that makes nothing durable. The checker must catch the loss.',
  },
];

/**
 * Shows a design that survives a power loss, then one that does not.
 * @returns {boolean} whether both ended as they should
 */
export function demonstrate() {
  for (const { design, expectedStatus, explanation } of RUNS) {
    const args = `run --design ${design} ${JOB}`;
    console.log(`\n${explanation}\n$ npm start -- ${args}\n`);
    const status = runNode(binPath, args.split(' '));
    if (status !== expectedStatus) {
      say(`\nbrownout: the run of ${design} should have ended with status ${expectedStatus}, not ${status}`);
      return false;
    }
  }
  console.log('\nAs expected: lad kept its commits, and the loss of volatile was caught.');
  return true;
}
