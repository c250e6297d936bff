import type { Message } from '../../machine/message.js';
import { lastingArray } from '../../machine/slab.js';
import { TimeHeap } from '../time-heap.js';

const SLOTS = 1024;
const WORDS = SLOTS / 32;

/**
 * Messages in emulated time, first come first served within a cycle. Nearly all are due soon, and go into a
 * wheel with a list for each cycle and a bit for each list that is not empty. The few others wait in a heap.
 */
export class EventQueue {
  now = 0;
  /** Each list is a ring, so its last message leads to its first. */
  private readonly tails: (Message | undefined)[] = new Array(SLOTS);
  private readonly occupied = lastingArray<Int32Array>(Int32Array, WORDS);
  private readonly distant = new TimeHeap();
  private inWheel = 0;
  /** The time of the wheel's first message, while it has any. */
  private first = 0;

  get isEmpty(): boolean {
    return this.inWheel === 0 && this.distant.size === 0;
  }

  isClearThrough(time: number): boolean {
    return this.inWheel > 0 ? time < this.first : time < this.distant.nextTime;
  }

  push(message: Message): void {
    const { time } = message;
    if (time - this.now >= SLOTS) return this.distant.push(message);
    const slot = time & (SLOTS - 1);
    const tail = this.tails[slot];
    if (tail !== undefined) {
      message.next = tail.next;
      tail.next = message;
    } else {
      message.next = message;
      this.occupied[slot >> 5] |= 1 << slot;
    }
    this.tails[slot] = message;
    if (this.inWheel++ === 0 || time < this.first) this.first = time;
  }

  /** Moves the clock to the next message and returns it. The queue must not be empty. */
  pop(): Message {
    this.moveTo(this.inWheel > 0 ? this.first : this.distant.nextTime);
    const slot = this.now & (SLOTS - 1);
    const tail = this.tails[slot] as Message;
    const message = tail.next as Message;
    this.inWheel--;
    if (message !== tail) tail.next = message.next;
    else {
      this.tails[slot] = undefined;
      this.occupied[slot >> 5] &= ~(1 << slot);
      if (this.inWheel > 0) this.first = this.now + this.cyclesToNext(slot);
    }
    message.next = null;
    return message;
  }

  /** Distant messages enter the wheel as soon as it reaches them, and so stay ahead of later ones. */
  moveTo(time: number): void {
    this.now = time;
    if (this.distant.size > 0) this.admitDistant();
  }

  private admitDistant(): void {
    while (this.distant.nextTime - this.now < SLOTS) this.push(this.distant.pop());
  }

  private cyclesToNext(slot: number): number {
    let word = slot >> 5;
    let bits = this.occupied[word] & (-1 << slot);
    while (bits === 0) {
      word = (word + 1) & (WORDS - 1);
      bits = this.occupied[word];
    }
    return (word * 32 + 31 - Math.clz32(bits & -bits) - slot) & (SLOTS - 1);
  }
}
