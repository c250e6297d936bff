/** Follows the turns of a run, and keeps some of them as its trail. */
import type { Simulation } from '../../../fabric/local/simulation.js';
import { hashTurn } from '../../../fabric/turn-hash.js';
import { Kind, kindName, type Message } from '../../../machine/message.js';
import type { Checkpoint } from './recording.js';

export type TurnWatcher = (message: Message, simulation: Simulation) => void;

/** The latest turn of a run. It allocates nothing until it is asked for a checkpoint. */
export class Cursor {
  boot = 0;
  turn = 0;
  private cycle = 0;
  private actor = 0;
  private kind: Kind = Kind.TIMER;
  private hash = 0;
  private simulation: Simulation | undefined;
  /** An exploration comes back to a boot if the crash state that it forked has passed. */
  private readonly left = new WeakMap<Simulation, { boot: number; turn: number }>();
  private boots = 0;

  isIn(simulation: Simulation): boolean {
    return simulation === this.simulation;
  }

  advance(message: Message, simulation: Simulation): void {
    if (!this.isIn(simulation)) this.enter(simulation);
    this.turn++;
    this.cycle = simulation.queue.now;
    this.actor = message.to;
    this.kind = message.kind;
    this.hash = hashTurn(this.hash, this.cycle, message);
  }

  private enter(simulation: Simulation): void {
    if (this.simulation) this.left.set(this.simulation, { boot: this.boot, turn: this.turn });
    const { boot, turn } = this.left.get(simulation) ?? { boot: ++this.boots, turn: 0 };
    this.simulation = simulation;
    this.boot = boot;
    this.turn = turn;
  }

  /** Nothing before the first turn. */
  checkpoint(): Checkpoint | undefined {
    const { boot, turn, cycle, simulation } = this;
    if (simulation === undefined) return undefined;
    const actor = simulation.topology.nameOf(this.actor);
    return { boot, turn, cycle, actor, kind: kindName(this.kind), hash: this.hash >>> 0 };
  }
}

/** The gap after a checkpoint is its turn divided by this, so a trail grows with the logarithm of its run. */
const DENSITY = 256;

export class TrailWriter {
  private readonly cursor = new Cursor();
  private readonly checkpoints: Checkpoint[] = [];
  private nextTurn = 0;

  readonly watch: TurnWatcher = (message, simulation): void => {
    const { cursor } = this;
    if (!cursor.isIn(simulation)) {
      this.mark();
      this.nextTurn = 0;
    }
    cursor.advance(message, simulation);
    if (cursor.turn < this.nextTurn) return;
    this.mark();
    this.nextTurn = cursor.turn + Math.ceil(cursor.turn / DENSITY);
  };

  finish(): Checkpoint[] {
    this.mark();
    return this.checkpoints;
  }

  private mark(): void {
    const here = this.cursor.checkpoint();
    const last = this.checkpoints.at(-1);
    if (here && (here.boot !== last?.boot || here.turn !== last.turn)) this.checkpoints.push(here);
  }
}
