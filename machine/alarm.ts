import type { Port } from './actor.js';
import { Kind, Message } from './message.js';

/** Wakes an actor for whatever in it waits for a certain cycle. It is armed only while something does. */
export class Alarm {
  /** When it rings next. An earlier request may have set it for later too, which does no harm. */
  private armedFor = 0;

  constructor(private readonly port: Port) {}

  /** Whether that cycle has come. If not, the actor will get a timer by then, and should ask again. */
  hasPassed(cycle: number): boolean {
    const { now } = this.port;
    if (cycle <= now) return true;
    if (this.armedFor <= now || cycle < this.armedFor) {
      this.armedFor = cycle;
      this.port.wake(cycle - now, new Message(Kind.TIMER));
    }
    return false;
  }
}
