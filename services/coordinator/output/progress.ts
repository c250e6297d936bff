import { whole } from './text.js';

const BAR_WIDTH = 24;
const QUIET_START_MS = 500;
const TERMINAL_INTERVAL_MS = 100;
const PLAIN_INTERVAL_MS = 10_000;

/** Shows that a long job is moving: a bar on a terminal, and elsewhere a plain line now and then. */
export class Progress {
  private readonly startedAt = performance.now();
  private shownAt = this.startedAt;
  private barIsUp = false;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  /** With a `total` of 0 there is nothing to count, and only the stage and the time are shown. */
  update(stage: string, done: number, total: number): void {
    const { stream } = this;
    const now = performance.now();
    const interval = stream.isTTY ? TERMINAL_INTERVAL_MS : PLAIN_INTERVAL_MS;
    if (now - this.startedAt < QUIET_START_MS || now - this.shownAt < interval) return;
    this.shownAt = now;
    const count = total > 0 ? ` ${whole(done)} of ${whole(total)},` : '';
    const text = `${stage}:${count} ${whole((now - this.startedAt) / 1000)} s`;
    if (!stream.isTTY) return void stream.write(`${text}\n`);
    const bar =
      total > 0 ? `${'█'.repeat(Math.round((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '░')} ` : '';
    stream.write(`\r${bar}${text}\x1b[K`);
    this.barIsUp = true;
  }

  clear(): void {
    if (this.barIsUp) this.stream.write('\r\x1b[K');
    this.barIsUp = false;
  }
}
