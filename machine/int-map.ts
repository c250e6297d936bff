const GOLDEN = 0x9e3779b1 | 0;
const FREE = 0;
const FIRST_BITS = 4;
const NO_KEYS: readonly number[] = new Array(1 << FIRST_BITS).fill(FREE);
const NO_VALUES: readonly undefined[] = new Array(1 << FIRST_BITS).fill(undefined);

/**
 * A map from integers other than 0, for tables whose entries come and go with every message. A `Map` that is used
 * so fills up with deleted entries, and is rebuilt again and again. This one probes linearly, and keeps no order.
 */
export class IntMap<T> {
  size = 0;
  private keys: number[] = NO_KEYS.slice();
  private values: (T | undefined)[] = NO_VALUES.slice();
  private shift = 32 - FIRST_BITS;

  private homeOf(key: number): number {
    return Math.imul(key, GOLDEN) >>> this.shift;
  }

  /** Where the key is, or where it would go. */
  private placeOf(key: number): number {
    const { keys } = this;
    let place = this.homeOf(key);
    while (keys[place] !== key && keys[place] !== FREE) place = (place + 1) & (keys.length - 1);
    return place;
  }

  get(key: number): T | undefined {
    return this.size === 0 ? undefined : this.values[this.placeOf(key)];
  }

  has(key: number): boolean {
    return this.get(key) !== undefined;
  }

  set(key: number, value: T): void {
    const place = this.placeOf(key);
    this.values[place] = value;
    if (this.keys[place] === key) return;
    this.keys[place] = key;
    if (++this.size * 2 > this.keys.length) this.grow();
  }

  /** Later keys of the same run move up, so that no search ends early at the hole. */
  delete(key: number): void {
    const { keys, values } = this;
    const mask = keys.length - 1;
    let hole = this.placeOf(key);
    if (keys[hole] === FREE) return;
    for (let next = (hole + 1) & mask; keys[next] !== FREE; next = (next + 1) & mask) {
      if (((next - this.homeOf(keys[next])) & mask) < ((next - hole) & mask)) continue;
      keys[hole] = keys[next];
      values[hole] = values[next];
      hole = next;
    }
    keys[hole] = FREE;
    values[hole] = undefined;
    this.size--;
  }

  private grow(): void {
    const { keys, values } = this;
    this.keys = new Array(4 * keys.length).fill(FREE);
    this.values = new Array(4 * keys.length).fill(undefined);
    this.shift -= 2;
    this.size = 0;
    for (let i = 0; i < keys.length; i++) if (keys[i] !== FREE) this.set(keys[i], values[i] as T);
  }

  sortedKeys(): number[] {
    return this.size === 0 ? [] : this.keys.filter((key) => key !== FREE).sort((a, b) => a - b);
  }
}
