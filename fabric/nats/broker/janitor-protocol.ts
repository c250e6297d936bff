export interface Listening {
  kind: 'listening';
  pid: number;
  port: number;
}

/** What the janitor tells its caller, one line of JSON each. */
export type JanitorReport = Listening | { kind: 'died'; reason: string };

/** What a caller writes before it closes the janitor's input. One that dies writes nothing. */
export const RELEASE = 'release\n';

export function describeExit(status: number | null, signal: NodeJS.Signals | null): string {
  return signal === null ? `exited with status ${status}` : `was killed by ${signal}`;
}
