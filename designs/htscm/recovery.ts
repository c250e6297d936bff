import type { Program } from '../../machine/program.js';
import type { Counting } from '../../machine/tally.js';
import { State } from './layout.js';
import type { Logs } from './logs.js';
import { WrapOrder } from './order.js';

/** Section 3.2: rebuilds the two lists from the headers, retires what may retire, and drops the rest. */
export function* recover(logs: Logs, tally: Counting, mutant: string | undefined): Program<void> {
  const order = new WrapOrder();
  const found = (yield* logs.readHeaders()).filter(({ state }) => state !== State.free);
  for (const wrap of found) if (wrap.state !== State.ended || mutant !== 'skip-incomplete') order.place(wrap);
  const replayed = new Set<number>();
  for (let wrap = order.retirable; wrap; wrap = order.retirable) {
    yield* logs.retire(wrap);
    order.remove(wrap.id);
    replayed.add(wrap.id);
    tally.probe('log-replayed');
    tally.count('transactionsReplayed');
  }
  const stranded = found.filter(({ id, state }) => state === State.complete && !replayed.has(id));
  const unfinished = found.filter(({ state }) => state !== State.complete);
  if (stranded.length > 0) tally.probe('complete-log-dropped');
  // The unfinished go last: they are all that would keep another recovery from replaying the stranded.
  for (const wraps of [stranded, unfinished])
    for (const write of wraps.map((wrap) => logs.free(wrap))) yield* write;
}
