import { brownout as wire } from '#proto';

export const { Step } = wire.htscm.Note;
export type Note = wire.htscm.Note;
export const NOTES = wire.htscm.Note;

export function describeNote({ step, wrap }: Note): string {
  return step === Step.OPEN ? 'OPEN' : `${Step[step]} of wrap ${wrap}`;
}
