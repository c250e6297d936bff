import { isBuilt } from './build-stamp.mjs';
import { exitOnSetupError, runStep, say } from './commands.mjs';
import { installIfNeeded } from './install.mjs';

/**
 * Brings a checkout, a fresh one too, to where dist/ can run. Ends the process if it cannot.
 * @returns {void}
 */
export function prepare() {
  exitOnSetupError(() => {
    installIfNeeded();
    if (isBuilt()) return;
    say('Building...');
    runStep('npm', ['run', '--silent', 'build']);
  });
}
