import { InputError } from '../../machine/errors.js';
import type { Event } from '../../machine/event.js';
import type { Image } from '../../machine/regions.js';
import type { BlueprintSource, Fabric, PhaseEnd, Snapshot } from '../fabric.js';
import { ReplayedBoot } from './replayed-boot.js';
import type { Call, Transcript } from './transcript.js';

/** A recorded cluster, in one process and under the cluster's clock rule. The actors really run again. */
export class ReplayFabric implements Fabric {
  readonly kind = 'cluster';
  onEvent: (event: Event) => void = () => {};
  onTick: () => void = () => {};
  private machine: ReplayedBoot | undefined;
  private boots = 0;
  private calls = 0;

  constructor(
    private readonly blueprintFor: BlueprintSource,
    private image: Image,
    private readonly transcript: Transcript,
  ) {}

  /** The coordinator is given the events that it had during this call, in their order of arrival. */
  private follow(method: Call['method']): Call {
    const call = this.transcript.calls.at(this.calls++);
    if (call?.method !== method) {
      throw new InputError(
        `the replay diverged in boot ${this.boots}: the coordinator's next step was ${call?.method ?? 'to end'}, and is now ${method}`,
      );
    }
    for (const actor of call.eventSources) {
      if (this.machine) this.onEvent(this.machine.nextEvent(actor));
      this.onTick();
    }
    return call;
  }

  async boot(): Promise<void> {
    this.follow('boot');
    this.machine?.finish();
    this.image = this.image.map((regions) => regions.fork());
    const logs = this.transcript.boots[this.boots++]?.actors ?? [];
    this.machine = new ReplayedBoot(this.boots, this.blueprintFor(this.boots), this.image, logs);
  }

  async run(): Promise<PhaseEnd> {
    return this.follow('run').end ?? 'quiet';
  }

  /** The transcript says when the cluster really stopped. */
  interrupt(): void {}

  async snapshot(): Promise<Snapshot> {
    const { faultsFiredAt } = this.follow('snapshot');
    const answers = this.machine?.nextAnswers() ?? [];
    return {
      now: Math.max(...answers.map(({ now }) => now)),
      actors: answers.map(({ status }) => status),
      messagesInFlight: Math.max(
        0,
        answers.reduce((sum, { messageBalance }) => sum + messageBalance, 0),
      ),
      faultsFiredAt,
    };
  }

  async cutPower(): Promise<number> {
    return this.follow('cutPower').killed ?? 0;
  }

  async close(): Promise<void> {}
}
