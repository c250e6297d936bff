import { brownout as wire } from '#proto';
import { describeLine } from '../../machine/message.js';
import type { Design } from '../design.js';
import { stepsOf } from '../kit/note-steps.js';

export const { Step } = wire.proteus.Note;
export type Note = wire.proteus.Note;

/** How both designs declare their notes. */
export const NOTES: Pick<Design, 'notes' | 'noteSteps' | 'describeNote'> = {
  notes: wire.proteus.Note,
  noteSteps: stepsOf(Step),
  describeNote: ({ step, id, line }: Note) =>
    `${Step[step]}${id ? ` of transaction ${id}` : ''}${line ? ` for ${describeLine(line)}` : ''}`,
};
