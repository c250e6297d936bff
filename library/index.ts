/** All that the package exports. A program written against it keeps working in every later release, so add with care. */
export type { ComparedRun } from '../services/coordinator/comparison/compare.js';
export type { Run, Violation } from '../services/coordinator/run-result.js';
export * from './authoring.js';
export { compare, type ExplorationResult as Exploration, explore, run } from './experiments.js';
export type { CompareOptions, ExploreOptions, ExploreProgramOptions, RunOptions } from './options.js';
