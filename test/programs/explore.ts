import { withCoresFor } from '../../services/coordinator/input/run-request.js';
import { ProgramExplorer } from '../../services/coordinator/programs/explore-program.js';
import { loadProgram } from '../../services/coordinator/programs/user-program.js';
import { scratchFile } from '../support/files.js';

/** Without `seeds`, the search is the default one. */
export function explore(program, seeds = undefined) {
  const whole = { file: 'program.js', path: '/program.js', setup: undefined, ...program };
  const settings = withCoresFor(whole.threads.length, [], whole.file);
  return new ProgramExplorer(whole, settings).explore({ firstSeed: 1, seeds });
}

export async function exploreSource(source, seeds = undefined, name = 'program.js') {
  return explore({ ...(await loadProgram(scratchFile(name, source))), file: name }, seeds);
}
