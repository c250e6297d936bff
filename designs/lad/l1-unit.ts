import { brownout as wire } from '#proto';
import type { Line } from '../../machine/bytes.js';
import type { ActorId } from '../../machine/topology.js';
import type { CoreHost, CoreUnit } from '../../machine/unit.js';
import { tagOf } from './layout.js';

export const DTX_START = 0;
export const DTX_END = 1;

/**
 * The LAD controller beside an L1 (sections 4.2 and 4.4): it marks the lines that a durable transaction writes,
 * and coordinates the two-phase commit. Threads stay on their cores, so the core's number is the thread's id.
 */
export class L1Unit implements CoreUnit {
  private phase: 'off' | 'run' | 'flush' | 'commit' = 'off';
  private id = 0;
  private readonly marked = new Set<Line>();
  /** Flush acks alone: a late commit ack must not pass for one. */
  private flushAcksDue = 0;
  private commitAcksDue = 0;
  private phaseBegunAt = 0;

  constructor(
    private readonly host: CoreHost,
    private readonly waitsForAllAcks: boolean,
    private readonly mutant: string | undefined,
  ) {}

  execute(opcode: number): void {
    if (opcode === DTX_START) {
      this.id++;
      this.phase = 'run';
      this.host.retire(0);
      return;
    }
    this.phase = 'flush';
    this.phaseBegunAt = this.host.now();
    for (const line of this.marked) this.flush(line);
    this.commitIfPrepared();
  }

  stored(line: Line): void {
    if (this.phase === 'run' && this.host.machine.addressMap.isPersistent(line)) this.marked.add(line);
  }

  writingBack(line: Line): void {
    if (!this.marked.has(line)) return;
    this.host.tally.probe('early-flush');
    this.flush(line);
  }

  private flush(line: Line): void {
    this.marked.delete(line);
    this.flushAcksDue++;
    this.host.tally.count('dtxFlushes');
    this.host.writeThrough(line, tagOf(this.host.seat.index, this.id));
  }

  flushed(): void {
    this.flushAcksDue = Math.max(0, this.flushAcksDue - 1);
    this.commitIfPrepared();
  }

  /** Every controller hears the decision, whether or not it holds any of the lines. */
  private commitIfPrepared(): void {
    const prepared = this.flushAcksDue === 0 || this.mutant === 'lad-commit-before-acks';
    if (this.phase !== 'flush' || !prepared) return;
    const { host, id } = this;
    const { controllers } = host.machine.topology;
    this.phase = 'commit';
    this.countPhase('dtxPrepareCycles');
    this.commitAcksDue = this.waitsForAllAcks ? controllers.length : 1;
    for (const controller of controllers) {
      host.send(controller, { step: wire.lad.Note.Step.COMMIT, thread: host.seat.index, id });
    }
  }

  receive(_from: ActorId, { id }: wire.lad.Note): void {
    const isAnonymous = this.mutant === 'lad-anonymous-acks';
    if (isAnonymous && (this.phase === 'run' || this.phase === 'flush')) return this.flushed();
    if (this.phase !== 'commit' || (id !== this.id && !isAnonymous) || --this.commitAcksDue > 0) return;
    this.phase = 'off';
    this.countPhase('dtxCommitCycles');
    this.host.retire(0);
  }

  private countPhase(counter: string): void {
    const now = this.host.now();
    this.host.tally.count(counter, now - this.phaseBegunAt);
    this.phaseBegunAt = now;
  }
}
