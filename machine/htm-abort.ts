export type AbortCause = 'conflict' | 'capacity' | 'explicit' | 'instruction' | 'spurious';

/**
 * Thrown into a program whose hardware transaction has aborted, at the instruction that it had reached. It is
 * no Error, since a stack trace would only cost time.
 */
export class HtmAbort {
  constructor(
    /** `instruction`: one that a transaction cannot contain, such as a flush. */
    readonly cause: AbortCause,
    /** What `xabort` was given, or 0. */
    readonly code = 0,
  ) {}
}
