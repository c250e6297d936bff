import { brownout as wire } from '#proto';
import { describeLine } from '../../machine/message.js';
import type { Design } from '../design.js';

export const { Step } = wire.proteus.Note;
export type Note = wire.proteus.Note;

/** How both designs declare their notes. */
export const NOTES: Pick<Design, 'notes' | 'noteSteps' | 'describeNote'> = {
  notes: wire.proteus.Note,
  noteSteps: { ENTRY: Step.ENTRY, ENTRY_ACK: Step.ENTRY_ACK, END: Step.END, END_ACK: Step.END_ACK },
  describeNote: ({ step, id, line }: Note) =>
    `${Step[step]}${id ? ` of transaction ${id}` : ''}${line ? ` for ${describeLine(line)}` : ''}`,
};
