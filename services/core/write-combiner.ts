import type { Port } from '../../machine/actor.js';
import { addRange, MASK_BYTES, nullIfFull } from '../../machine/byte-mask.js';
import { copyBytes, LINE_BYTES, type Line } from '../../machine/bytes.js';
import type { Description } from '../../machine/description.js';
import { Kind, Message } from '../../machine/message.js';
import type { Entry } from './store-buffer.js';

interface OpenLine {
  readonly data: Uint8Array;
  readonly mask: Uint8Array;
  readonly openedAt: number;
}

/** The buffers in which non-temporal stores to one line gather, so that they leave as one write. */
export class WriteCombiner {
  /** Fires while any buffer is open, so that a lone store leaves in the end. */
  readonly timer = new Message(Kind.TIMER);
  /** Oldest first. */
  private readonly open = new Map<Line, OpenLine>();
  private readonly capacity: number;
  private readonly patienceCycles: number;
  private timerArmed = false;

  constructor(
    description: Description,
    private readonly port: Port,
    private readonly send: (stream: Message) => void,
  ) {
    this.capacity = description['core.combiningBuffers'];
    this.patienceCycles = description['core.combiningTime'];
  }

  get size(): number {
    return this.open.size;
  }

  add({ line, offset, length, bytes }: Entry): void {
    const buffer = this.open.get(line) ?? this.openBuffer(line);
    copyBytes(bytes, offset, buffer.data, offset, length);
    if (nullIfFull(addRange(buffer.mask, offset, length)) === null) this.close(line);
  }

  private openBuffer(line: Line): OpenLine {
    if (this.open.size === this.capacity) this.close(this.open.keys().next().value as Line);
    const buffer = {
      data: new Uint8Array(LINE_BYTES),
      mask: new Uint8Array(MASK_BYTES),
      openedAt: this.port.now,
    };
    this.open.set(line, buffer);
    this.arm(this.patienceCycles);
    return buffer;
  }

  private arm(delayCycles: number): void {
    if (!this.timerArmed) this.port.wake(delayCycles, this.timer);
    this.timerArmed = true;
  }

  timerFired(): void {
    this.timerArmed = false;
    for (const [line, { openedAt }] of this.open) {
      const remaining = openedAt + this.patienceCycles - this.port.now;
      if (remaining > 0) return this.arm(remaining);
      this.close(line);
    }
  }

  /** Sends the line's buffer on its way, if it has one. */
  close(line: Line): void {
    const buffer = this.open.size > 0 ? this.open.get(line) : undefined;
    if (buffer === undefined) return;
    this.open.delete(line);
    const stream = new Message(Kind.STREAM, line, buffer.data);
    stream.mask = nullIfFull(buffer.mask);
    this.send(stream);
  }

  closeAll(): void {
    if (this.open.size > 0) for (const line of this.open.keys()) this.close(line);
  }
}
