import type { Program } from '../../machine/program.js';
import type { UnitHost } from '../../machine/unit.js';

/** Runs a task for each item, on at most so many engines, and ends when all have. */
export function* inParallel<T>(
  host: UnitHost,
  engines: number,
  items: readonly T[],
  task: (item: T) => Program<void>,
): Program<void> {
  let next = 0;
  let running = Math.min(engines, items.length);
  function* work(): Program<void> {
    while (next < items.length) {
      yield* task(items[next++]);
      host.progress();
    }
    running--;
  }
  for (let i = running; i > 0; i--) host.start(work());
  yield* host.until(() => running === 0);
}
