import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NatsConnection } from 'nats';
import type { Logger } from 'pino';
import { brownout as wire } from '#proto';
import type { Phase, Status } from '../../machine/actor.js';
import { MachineFault } from '../../machine/errors.js';
import { type Event, eventFromWire } from '../../machine/event.js';
import type { Image, Regions } from '../../machine/regions.js';
import type { Topology } from '../../machine/topology.js';
import type { Fabric, PhaseEnd, Snapshot } from '../fabric.js';
import { ActorProcesses } from './actor-processes.js';
import { type Broker, obtainBroker } from './broker/broker.js';
import { connectToBroker } from './broker/connect.js';
import { ControlChannel } from './control-channel.js';
import { batches, COORDINATOR, IncomingLinks } from './links.js';

const MAX_POLL_INTERVAL_MS = 40;
const HEARTBEAT_INTERVAL_MS = 500;
/** A step costs far more here than in one process, where instructions that hit count as steps too. */
const STEP_BUDGET_SHARE = 1 / 20;

export interface ClusterPlan {
  readonly spec: wire.RunSpec.$Properties;
  readonly topology: Topology;
  readonly image: Image;
  /** The script that runs one actor. */
  readonly script: string;
  readonly log: Logger;
  /** Makes whatever is being waited for, then or later, fail with its reason. */
  readonly signal: AbortSignal;
  onClose(): void;
}

type Total = 'messagesSent' | 'messagesReceived' | 'eventsSent' | 'steps' | 'progress';

function sum(reports: readonly wire.Report[], field: Total): number {
  return reports.reduce((total, report) => total + report[field], 0);
}

/** One OS process for each actor, over a NATS broker. */
export class ClusterFabric implements Fabric {
  readonly kind = 'cluster';
  onEvent: (event: Event) => void = () => {};
  onTick: () => void = () => {};
  private readonly control: ControlChannel;
  private readonly processes: ActorProcesses;
  private epoch = 0;
  /** Absent while the power is off. Frames that still arrive then are dropped, and fetched from the journals. */
  private incoming: IncomingLinks | undefined;
  private eventsReceived: number[] = [];
  private now = 0;
  private interruption = new AbortController();

  static async start(plan: ClusterPlan): Promise<ClusterFabric> {
    const broker = await obtainBroker();
    try {
      return new ClusterFabric(plan, broker, await connectToBroker(broker.url, COORDINATOR));
    } catch (error) {
      await broker.release();
      throw error;
    }
  }

  private constructor(
    private readonly plan: ClusterPlan,
    private readonly broker: Broker,
    private readonly connection: NatsConnection,
  ) {
    const cluster = randomBytes(8).toString('hex');
    const launch = {
      script: plan.script,
      cluster,
      stateDirectory: broker.scratchDirectory,
      brokerUrl: broker.url,
    };
    const onDeath = (reason: string): void => this.control.fail(new MachineFault(reason));
    this.control = new ControlChannel(connection, cluster);
    this.control.onFrame = (frame) => {
      if (this.incoming?.admit(frame)) this.deliver(frame.from ?? 0, frame.events ?? []);
    };
    this.processes = new ActorProcesses(launch, onDeath);
    broker.onDeath(onDeath);
    const abandon = (): void => this.control.fail(plan.signal.reason);
    if (plan.signal.aborted) abandon();
    else plan.signal.addEventListener('abort', abandon);
  }

  private deliver(actor: number, events: readonly wire.Event.$Properties[]): void {
    this.eventsReceived[actor] += events.length;
    for (const event of events) this.onEvent(eventFromWire(event));
  }

  private toAll(command: wire.Command.$Properties): Promise<wire.Report[]> {
    return Promise.all(this.plan.topology.seats.map(({ name }) => this.control.command(name, command)));
  }

  async boot(): Promise<void> {
    const { topology, spec, log } = this.plan;
    if (this.epoch === 0) await this.control.listen();
    await Promise.all(topology.seats.map(({ id, name }) => this.bringUp(id, name)));
    this.epoch++;
    this.now = 0;
    this.eventsReceived = topology.seats.map(() => 0);
    this.incoming = new IncomingLinks(this.epoch, (id) => topology.nameOf(id));
    this.interruption = new AbortController();
    // Every actor answers before any phase begins, so none is sent a frame that it is not ready for.
    await this.toAll({ boot: { epoch: this.epoch, spec } });
    log.info({ epoch: this.epoch }, 'cluster booted');
  }

  private async bringUp(id: number, name: string): Promise<void> {
    const greeting = this.control.greeting(name);
    this.plan.log.debug({ actor: name, actorPid: this.processes.start(name) }, 'process started');
    await greeting;
    if (this.epoch === 0) await this.loadImage(name, this.plan.image[id]);
    else await this.recallHistory(id, name);
  }

  private async loadImage(actor: string, regions: Regions): Promise<void> {
    for (const { name, contents } of regions.all()) {
      for (const pages of batches(contents.pages(), ({ bytes }) => bytes.length)) {
        await this.control.command(actor, {
          load: { writes: pages.map((page) => ({ region: name, ...page })) },
        });
      }
    }
  }

  /** The events that an actor journalled, but that never reached us before it was killed. */
  private async recallHistory(id: number, name: string): Promise<void> {
    for (;;) {
      const { events } = await this.control.command(name, {
        recall: { epoch: this.epoch, from: this.eventsReceived[id] },
      });
      if (events.length === 0) return;
      this.deliver(id, events);
    }
  }

  async run(phase: Phase, stepBudget: number): Promise<PhaseEnd> {
    const { signal } = this.interruption;
    this.plan.log.debug({ phase: wire.Phase[phase] }, 'phase begins');
    let previous = await this.toAll({ begin: { phase, time: this.now } });
    let atProgress = previous;
    let nextHeartbeat = performance.now() + HEARTBEAT_INTERVAL_MS;
    for (let intervalMs = 1; !signal.aborted; intervalMs = Math.min(2 * intervalMs, MAX_POLL_INTERVAL_MS)) {
      const heartbeat = performance.now() > nextHeartbeat;
      if (heartbeat) nextHeartbeat = performance.now() + HEARTBEAT_INTERVAL_MS;
      const reports = await this.poll({ heartbeat });
      if (signal.aborted) break;
      if (this.isQuiet(previous, reports)) return 'quiet';
      if (sum(reports, 'progress') > sum(atProgress, 'progress')) atProgress = reports;
      if (sum(reports, 'steps') - sum(atProgress, 'steps') > stepBudget * STEP_BUDGET_SHARE) return 'stuck';
      previous = reports;
      this.onTick();
      if (!this.isQuiet(reports, reports)) await sleep(intervalMs, undefined, { signal }).catch(() => {});
    }
    return 'interrupted';
  }

  private async poll(poll: wire.Command.Poll.$Properties): Promise<wire.Report[]> {
    const reports = await this.toAll({ poll });
    this.now = Math.max(...reports.map(({ now }) => now));
    return reports;
  }

  /** Actors answer at different moments, so one round proves nothing; two with no step between them do. */
  private isQuiet(earlier: readonly wire.Report[], later: readonly wire.Report[]): boolean {
    return (
      sum(earlier, 'steps') === sum(later, 'steps') &&
      sum(later, 'messagesSent') === sum(later, 'messagesReceived') &&
      later.every(({ timerArmed, eventsSent }, id) => !timerArmed && eventsSent === this.eventsReceived[id])
    );
  }

  interrupt(): void {
    this.interruption.abort();
  }

  async snapshot(): Promise<Snapshot> {
    const reports = await this.poll({ withStatus: true });
    const messagesInFlight = Math.max(0, sum(reports, 'messagesSent') - sum(reports, 'messagesReceived'));
    return {
      now: this.now,
      actors: reports.map(({ status }) => status as Status),
      messagesInFlight,
    };
  }

  async cutPower(): Promise<void> {
    this.incoming = undefined;
    await this.processes.killAll();
    this.plan.log.info({ epoch: this.epoch }, 'every actor killed');
  }

  async close(): Promise<void> {
    this.control.fail(new MachineFault('the cluster was shut down'));
    await this.processes.killAll();
    await this.connection.close();
    await this.broker.release();
    this.plan.onClose();
    this.plan.signal.throwIfAborted();
  }
}
