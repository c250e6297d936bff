// `node scripts/count-tests.mjs REPORT`: prints the counts of a report of vitest's JSON reporter.
import { readFileSync } from 'node:fs';

/** @typedef {{ status: string, assertionResults: { status: string }[] }} TestFile */

/**
 * @param {TestFile} file
 * @returns {string[]} a status for each test, and a failure for a file that broke outside its tests
 */
function statusesOf(file) {
  const statuses = file.assertionResults.map(({ status }) => status);
  return file.status === 'failed' && !statuses.includes('failed') ? [...statuses, 'failed'] : statuses;
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function readStatuses(path) {
  try {
    return JSON.parse(readFileSync(path, 'utf8')).testResults.flatMap(statusesOf);
  } catch {
    console.error('The tests left no report, which counts as one failure.');
    return ['failed'];
  }
}

const statuses = readStatuses(process.argv[2]);
const passed = statuses.filter((status) => status === 'passed').length;
const failed = statuses.filter((status) => status === 'failed').length;
const skipped = statuses.length - passed - failed;
console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
process.exitCode = failed > 0 ? 1 : 0;
