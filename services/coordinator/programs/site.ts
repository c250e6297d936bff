import type { Tripped } from './tripwires.js';

/** A user's file, as the user named it and as stack traces do. */
export interface Names {
  readonly file: string;
  readonly path: string;
}

/** The line of a user's program at which an error arose, such as `queue.js:12`. */
export function siteOf(error: unknown, { path, file }: Names): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const { tripped } = error as { tripped?: Tripped };
  if (tripped) return `${tripped.path === path ? file : tripped.path}:${tripped.line}`;
  const frames = error.stack?.slice(error.stack.indexOf('\n    at '));
  const line = frames?.split(`${path}:`)[1]?.match(/^\d+/)?.[0];
  return line && `${file}:${line}`;
}
