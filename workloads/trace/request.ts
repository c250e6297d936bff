/** A 64-bit address does not fit a double, but its page number does. */
export interface TraceAddress {
  readonly page: number;
  readonly offset: number;
}

/** One access to a line of memory, whichever format it came from. Times are in cycles. */
export interface Request extends TraceAddress {
  /** Nothing is issued after a blocking read until its data have arrived. */
  readonly kind: 'read' | 'blockingRead' | 'write';
  /** The earliest time of issue, from the start of the trace. */
  readonly stamp: number;
  /** The non-memory instructions that come before it. */
  readonly instructions: number;
  /** The least time from its issue to that of the next request. */
  readonly idle: number;
}

export const TRACE_PAGE_BYTES = 4096;

/** What is wrong with one line. Whoever knows the file and the line's number turns it into an InputError. */
export class BadLine extends Error {
  override name = 'BadLine';
}
