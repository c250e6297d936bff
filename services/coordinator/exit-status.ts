import { constants } from 'node:os';

export const ExitStatus = Object.freeze({ ok: 0, violation: 1, wrongInput: 2, fault: 3 });

/** Unwinds a command that has something to clean up when a signal comes. */
export class Interrupted extends Error {
  override name = 'Interrupted';
  /** What a shell reports for a process that the signal ended. */
  readonly exitStatus: number;

  constructor(signal: NodeJS.Signals) {
    super(signal);
    this.exitStatus = 128 + constants.signals[signal];
  }
}

/** A violation in a run that was meant only to give a figure. */
export class ViolationFound extends Error {
  override name = 'ViolationFound';
}
