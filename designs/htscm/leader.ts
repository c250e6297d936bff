import type { Program } from '../../machine/program.js';
import type { ActorId } from '../../machine/topology.js';
import type { UnitHost } from '../../machine/unit.js';
import { type Header, type Layout, State } from './layout.js';
import { Logs } from './logs.js';
import { type Note, Step } from './notes.js';
import { WrapOrder } from './order.js';
import { recover } from './recovery.js';
import type { VictimCache } from './victim-cache.js';

interface Opener {
  readonly core: ActorId;
  readonly transaction: number;
}

interface Wrap extends Opener {
  /** The newest that was written, which may not be durable yet. */
  header: Header;
  /** The controllers that have still to set its bit. */
  bitsDue: number;
  /** What its core has still to hear after the close. */
  owes?: 'retired' | 'durable';
}

/**
 * The controller's half of Algorithm 1. Recovery has only the headers to go by, so no change that could let a wrap
 * retire reaches the lists before it is durable there.
 */
export class Leader {
  readonly order: WrapOrder;
  private readonly logs: Logs;
  /** By id. */
  private readonly wraps: (Wrap | undefined)[];
  /** The cores that wait for an id. */
  private readonly opening: Opener[] = [];
  private readonly followers: readonly ActorId[];

  constructor(
    private readonly host: UnitHost,
    private readonly layout: Layout,
    private readonly victims: VictimCache,
  ) {
    this.order = new WrapOrder(layout.mutant === 'ignore-blue-list');
    this.logs = new Logs(host, layout);
    this.wraps = layout.logs.map(() => undefined);
    this.followers = host.machine.topology.controllers.slice(1);
  }

  *operate(): Program<void> {
    const { host, order, logs } = this;
    yield* recover(logs, host.tally, this.layout.mutant);
    for (;;) {
      yield* host.until(() => order.retirable !== undefined);
      const header = order.retirable as Header;
      yield* logs.retire(header);
      host.tally.count('wrapsRetired');
      const { core, owes } = this.wrapOf(header.id);
      if (owes === 'retired') host.send(core, { step: Step.RETIRED, wrap: header.id });
      this.release(header.id);
    }
  }

  receive(from: ActorId, { step, wrap: id, value }: Note): void {
    const { host } = this;
    if (step === Step.OPEN) this.admit({ core: from, transaction: value });
    else if (step === Step.BIT_SET) this.wrapOf(id).bitsDue--;
    else if (step === Step.PUBLISH) host.start(this.publish(this.wrapOf(id), value));
    else if (step === Step.ABORT) host.start(this.abort(this.wrapOf(id)));
    else host.start(this.close(this.wrapOf(id), value, step === Step.CLOSE_AND_WAIT));
  }

  private wrapOf(id: number): Wrap {
    return this.wraps[id] as Wrap;
  }

  private admit(opener: Opener): void {
    const id = this.wraps.indexOf(undefined);
    if (id < 0) {
      this.host.tally.probe('no-free-wrap');
      this.opening.push(opener);
      return;
    }
    const header = { id, state: State.open, start: this.host.now(), end: 0, records: 0 };
    this.wraps[id] = { ...opener, header, bitsDue: this.followers.length };
    this.order.place(header);
    this.host.start(this.open(this.wrapOf(id)));
  }

  /** The core may store only when recovery would know of the wrap, and every eviction would depend on it. */
  private *open(wrap: Wrap): Program<void> {
    const { host } = this;
    const { id } = wrap.header;
    this.victims.opened(id);
    for (const follower of this.followers) host.send(follower, { step: Step.SET_BIT, wrap: id });
    yield* this.logs.writeHeader(wrap.header);
    yield* host.until(() => wrap.bitsDue === 0);
    host.send(wrap.core, { step: Step.OPENED, wrap: id });
  }

  private *publish(wrap: Wrap, end: number): Program<void> {
    const header = { ...wrap.header, state: State.ended, end };
    wrap.header = header;
    if (this.layout.mutant !== 'volatile-publish') yield* this.logs.writeHeader(header);
    this.order.place(header);
    if (this.layout.mutant === 'open-means-blue') this.victims.leaveOpenSet(header.id);
    this.reportDurable();
  }

  private *close(wrap: Wrap, records: number, coreWaits: boolean): Program<void> {
    const { host, order } = this;
    const header = { ...wrap.header, state: State.complete, records };
    wrap.header = header;
    yield* this.logs.writeHeader(header);
    order.place(header);
    if (order.waitsForBlue(header)) host.tally.probe('behind-open-wrap');
    if (order.waitsForRed(header)) host.tally.probe('behind-incomplete-log');
    if (coreWaits) wrap.owes = 'retired';
    else {
      host.send(wrap.core, { step: Step.CLOSED, wrap: header.id });
      if (records > 0) wrap.owes = 'durable';
    }
    this.reportDurable();
  }

  private *abort({ header }: Wrap): Program<void> {
    this.host.tally.probe('wrap-aborted');
    yield* this.logs.free(header);
    this.release(header.id);
    this.reportDurable();
  }

  /** The paper promises durability only from the retirement. The checker is told as soon as recovery would keep a wrap. */
  private reportDurable(): void {
    for (const { id } of this.order.recoverable) {
      const wrap = this.wrapOf(id);
      if (wrap.owes !== 'durable') continue;
      wrap.owes = undefined;
      this.host.send(wrap.core, { step: Step.DURABLE, wrap: id, value: wrap.transaction });
    }
  }

  /** Links keep their order, so a follower clears the bit before it can hear of the id's next wrap. */
  private release(id: number): void {
    this.order.remove(id);
    this.victims.ended(id);
    for (const follower of this.followers) this.host.send(follower, { step: Step.CLEAR_BIT, wrap: id });
    this.wraps[id] = undefined;
    const opener = this.opening.shift();
    if (opener) this.admit(opener);
  }
}
