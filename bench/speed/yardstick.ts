/**
 * Events a second of a timing wheel that does nothing else. Costs are given in these events, so that they can be
 * compared between hosts. Any change to the loop would change the unit.
 */
const SLOTS = 256;
const TOTAL = 10_000_000;

function once(): number {
  const wheel = Array.from({ length: SLOTS }, (): { to: number; address: number }[] => []);
  const actors = Array.from({ length: 16 }, (_, id) => ({ id, seen: 0 }));
  let random = 1;
  let now = 0;
  let done = 0;
  for (let i = 0; i < 64; i++) wheel[i].push({ to: i & 15, address: i });
  const start = performance.now();
  while (done < TOTAL) {
    const due = wheel[now++ & (SLOTS - 1)];
    for (const event of due) {
      actors[event.to].seen += event.address & 1;
      random = (Math.imul(random, 1103515245) + 12345) >>> 1;
      wheel[(now + ((random >> 8) & 63)) & (SLOTS - 1)].push({ to: (random >> 16) & 15, address: random });
      done++;
    }
    due.length = 0;
  }
  return TOTAL / ((performance.now() - start) / 1000);
}

export function bareEventsPerSecond(): number {
  return Math.max(once(), once(), once());
}
