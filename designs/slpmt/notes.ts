import { brownout as wire } from '#proto';

export const { Step } = wire.slpmt.Note;
export type Note = wire.slpmt.Note;
