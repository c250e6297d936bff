/** Schedules as lists of the choices that were not 0: how a random one is kept, shrunk, printed and repeated. */
import type { Phase } from './actor.js';
import { InputError, unknownName } from './errors.js';
import { Choice, type Chooser, type Schedule } from './schedule.js';
import type { ActorId, Topology } from './topology.js';

export interface Decision {
  /** Counted from 1. */
  readonly boot: number;
  readonly actor: ActorId;
  readonly choice: Choice;
  /** Which of the actor's choices of this kind it is, from 0. Changing one kind then leaves the others in place. */
  readonly nth: number;
  readonly value: number;
}

const CHOICE_NAMES = Object.keys(Choice);
const NO_DECISIONS = 'calm';

/** Passes on another schedule's choices, and adds them to `decisions`. */
export class NotedSchedule implements Schedule {
  readonly decisions: Decision[] = [];

  constructor(
    private readonly inner: Schedule,
    private readonly boot: number,
  ) {}

  begin(phase: Phase): void {
    this.inner.begin(phase);
  }

  chooserFor(actor: ActorId): Chooser {
    const inner = this.inner.chooserFor(actor);
    const counts = CHOICE_NAMES.map(() => 0);
    return {
      choose: (choice) => {
        const value = inner.choose(choice);
        const nth = counts[choice]++;
        if (value !== 0) this.decisions.push({ boot: this.boot, actor, choice, nth, value });
        return value;
      },
    };
  }
}

/** Makes the listed decisions of one boot, and leaves all else undisturbed. */
export class ListedSchedule implements Schedule {
  constructor(
    private readonly decisions: readonly Decision[],
    private readonly boot: number,
  ) {}

  begin(): void {}

  chooserFor(actor: ActorId): Chooser {
    const counts = CHOICE_NAMES.map(() => 0);
    const values: number[][] = CHOICE_NAMES.map(() => []);
    for (const decision of this.decisions) {
      if (decision.boot === this.boot && decision.actor === actor)
        values[decision.choice][decision.nth] = decision.value;
    }
    return { choose: (choice) => values[choice][counts[choice]++] ?? 0 };
  }
}

/** Such as `1/core-0/l1Eviction/3=1,1/cache-0/llcEviction/0=1`. */
export function formatDecisions(decisions: readonly Decision[], topology: Topology): string {
  const parts = decisions.map(
    ({ boot, actor, choice, nth, value }) =>
      `${boot}/${topology.nameOf(actor)}/${CHOICE_NAMES[choice]}/${nth}=${value}`,
  );
  return parts.join(',') || NO_DECISIONS;
}

export function parseDecisions(text: string, topology: Topology): Decision[] {
  if (text === NO_DECISIONS) return [];
  const actors = topology.seats.map(({ name }) => name);
  return text.split(',').map((part) => {
    const [, boot, actor, choice, nth, value] =
      /^(\d{1,3})\/([\w-]+)\/(\w+)\/(\d{1,9})=(\d{1,9})$/.exec(part) ?? [];
    if (boot === undefined)
      throw new InputError(
        `--schedule: expected "${NO_DECISIONS}" or boot/actor/choice/nth=value, not "${part}"`,
      );
    if (!actors.includes(actor)) throw new InputError(`--schedule: ${unknownName('actor', actor, actors)}`);
    if (!CHOICE_NAMES.includes(choice))
      throw new InputError(`--schedule: ${unknownName('choice', choice, CHOICE_NAMES)}`);
    return {
      boot: Number(boot),
      actor: actors.indexOf(actor),
      choice: CHOICE_NAMES.indexOf(choice) as Choice,
      nth: Number(nth),
      value: Number(value),
    };
  });
}
