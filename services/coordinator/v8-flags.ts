import { setFlagsFromString } from 'node:v8';

/** For our own processes alone: the flags hold for all that a process runs. */
export function tuneV8(): void {
  // V8 sees a few long-lived machines, and then builds parts of every machine among its old objects. Each such part
  // keeps the rest of a dead machine alive, which takes a quarter of an exploration's time.
  setFlagsFromString('--no-allocation-site-pretenuring');
}

/** For an actor that somebody else has started. It must come before the actor's code is loaded. */
export function tuneV8ForActor(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
