import type { Program } from '../../machine/program.js';
import { FlushAtCommitSession } from '../kit/flush-at-commit.js';

/** The instructions that both designs add. */
export const TX_BEGIN = 0;
export const TX_END = 1;

/** A program that marks its transactions for the hardware, and flushes its own data before it ends one. */
export class MarkedSession extends FlushAtCommitSession {
  private readOnly = false;

  override *begin(readOnly: boolean): Program<void> {
    this.readOnly = readOnly;
    if (!readOnly) yield* this.cpu.unorderedExtension(TX_BEGIN, 0);
  }

  override *commit(): Program<void> {
    if (this.readOnly) return;
    yield* super.commit();
    yield* this.cpu.extension(TX_END, 0);
  }

  /** It has written nothing yet, so it ends as an empty transaction does. */
  override abort(): Program<void> {
    return this.commit();
  }
}
