import type { Wait } from '../../../machine/actor.js';
import { type Line, WORD_BYTES } from '../../../machine/bytes.js';
import type { Program } from '../../../machine/program.js';
import type { Region } from '../../../machine/regions.js';
import type { LineWrite } from '../../../machine/saved-lines.js';
import type { ActorId } from '../../../machine/topology.js';
import type { Answer, ControllerHost, ControllerUnit } from '../../../machine/unit.js';
import { waitForLogSpace } from '../../kit/log-full.js';
import { type Note, Step } from '../notes.js';
import { type LogArea, senderOf } from './layout.js';
import { ThreadLog, type Truncation } from './thread-log.js';

/** ATOM in a controller: the posted log with its line locks, and the source log (section 3.1). */
export class LogUnit implements ControllerUnit {
  private readonly logs: ThreadLog[];
  /** Power-safe: for each thread whose home this is, the id of its last transaction that ended. */
  private readonly lastEnded: Region;
  private isFull = false;

  constructor(
    private readonly host: ControllerHost,
    private readonly areas: readonly LogArea[],
    options: Truncation,
    private readonly mutant: string | undefined,
  ) {
    this.logs = areas.map((area) => new ThreadLog(host, area, options));
    this.lastEnded = host.region('atom-last-ended');
  }

  receive(from: ActorId, note: Note): void {
    const { host, lastEnded } = this;
    const thread = host.machine.topology.seats[from].index;
    switch (note.step) {
      case Step.ENTRY:
        return host.start(this.post(from, this.logs[thread], note));
      case Step.END:
        lastEnded.writeWord(thread * WORD_BYTES, note.id); // the durable point
        return host.send(from, { step: Step.END_ACK, id: note.id });
      case Step.TRUNCATE:
        return this.logs[thread].truncate(note.id);
      default:
        host.send(from, { step: Step.LAST, id: lastEnded.readWord(thread * WORD_BYTES) });
    }
  }

  /** The ack does not wait for the entry to be durable: the lock on its line makes up for that. */
  private *post(core: ActorId, log: ThreadLog, { id, line, data }: Note): Program<void> {
    if (yield* log.append(id, line, data)) this.host.send(core, { step: Step.ENTRY_ACK, id, line });
    else this.isFull = true;
  }

  reading(line: Line, tag: number): Program<Answer> | undefined {
    return tag === 0 ? undefined : this.logAtSource(line, tag);
  }

  private *logAtSource(line: Line, tag: number): Program<Answer> {
    const { thread, id } = senderOf(tag);
    const data = yield* this.host.readMemory(line);
    if (!(yield* this.logs[thread].append(id, line, data))) return { data };
    this.host.tally.probe('source-log');
    this.host.tally.count('sourceLogEntries');
    return { data, tag };
  }

  writing({ line }: LineWrite): Program<'enqueue'> | undefined {
    if (this.mutant === 'atom-no-line-lock') return undefined;
    return this.logs.some((log) => log.locks(line)) ? this.awaitUnlock(line) : undefined;
  }

  private *awaitUnlock(line: Line): Program<'enqueue'> {
    this.host.tally.probe('write-meets-lock');
    for (const log of this.logs) if (log.locks(line)) yield* log.unlock(line);
    return 'enqueue';
  }

  waits(): Wait[] {
    return this.isFull ? [waitForLogSpace(this.areas[0].sizeBytes)] : [];
  }
}
