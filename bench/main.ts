/** `npm run bench [-- NAME]` */
import { unknownName } from '../machine/errors.js';
import { ExitStatus } from '../services/coordinator/exit-status.js';
import { reportCalibration } from './optane/report.js';
import { reportSpeed } from './speed.js';

const REPORTS = new Map<string, () => string | Promise<string>>([
  ['speed', reportSpeed],
  ['optane', reportCalibration],
]);

const name = process.argv.slice(2).join(' ') || 'speed';
const report = REPORTS.get(name);
if (report) console.log(await report());
else {
  const names = [...REPORTS.keys()];
  console.error(`${unknownName('benchmark', name, names)} (${names.join(', ')})`);
  process.exitCode = ExitStatus.wrongInput;
}
