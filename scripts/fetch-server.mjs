import { chmodSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runStep, SetupError } from './commands.mjs';

/**
 * Takes nats-server out of Debian's package. Needs no privilege, and writes only beside `destination`.
 * @param {string} destination
 * @returns {void}
 */
export function fetchServer(destination) {
  mkdirSync(dirname(destination), { recursive: true });
  const workspace = mkdtempSync(join(dirname(destination), 'apt-'));
  try {
    // Called by root, apt drops to a user of its own, who must be able to reach the lists.
    chmodSync(workspace, 0o755);
    const apt = ['-qq', '--config-file', writeAptConfiguration(workspace)];
    runStep('apt-get', [...apt, 'update'], workspace);
    runStep('apt-get', [...apt, 'download', 'nats-server'], workspace);
    const archive = readdirSync(workspace).find((name) => name.endsWith('.deb'));
    if (archive === undefined) throw new SetupError('apt-get downloaded no package');
    runStep('dpkg', ['-x', archive, 'unpacked'], workspace);
    const server = join(workspace, 'unpacked', 'usr', 'sbin', 'nats-server');
    runStep(server, ['--version']);
    // One rename, so that an interrupted fetch leaves no half of a file to be found later.
    renameSync(server, destination);
  } finally {
    rmSync(workspace, { recursive: true, force: true });
  }
}

/**
 * @param {string} workspace
 * @returns {string} the path of a configuration that keeps apt's state inside the workspace
 */
function writeAptConfiguration(workspace) {
  mkdirSync(join(workspace, 'lists', 'partial'), { recursive: true });
  mkdirSync(join(workspace, 'cache', 'archives', 'partial'), { recursive: true });
  const lines = [
    `Dir::State::Lists "${join(workspace, 'lists')}";`,
    `Dir::Cache "${join(workspace, 'cache')}";`,
    'Acquire::Languages "none";',
    // The system's hooks refresh and clean the system's own caches, wherever the lists are.
    '#clear APT::Update::Pre-Invoke;',
    '#clear APT::Update::Post-Invoke;',
    '#clear APT::Update::Post-Invoke-Success;',
  ];
  const path = join(workspace, 'apt.conf');
  writeFileSync(path, `${lines.join('\n')}\n`);
  return path;
}
