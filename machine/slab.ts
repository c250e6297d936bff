/**
 * Typed arrays of more than 64 B each get memory of their own from the system, at some microseconds apiece, and an
 * exploration builds dozens for every crash state. So small ones are cut from a larger buffer, as Node's Buffers are.
 * No byte is handed out twice.
 */
const SLAB_BYTES = 64 * 1024;
const MAX_CUT_BYTES = SLAB_BYTES / 8;
/** V8 keeps arrays up to this size in its own heap, which is cheaper still. */
const IN_HEAP_BYTES = 64;

interface ArrayType<T> {
  new (length: number): T;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

class Slab {
  private buffer = new ArrayBuffer(0);
  private used = SLAB_BYTES;

  cut<T>(Type: ArrayType<T>, length: number): T {
    const bytes = length * Type.BYTES_PER_ELEMENT;
    if (bytes <= IN_HEAP_BYTES || bytes > MAX_CUT_BYTES) return new Type(length);
    if (this.used + bytes > SLAB_BYTES) {
      this.buffer = new ArrayBuffer(SLAB_BYTES);
      this.used = 0;
    }
    const array = new Type(this.buffer, this.used, length);
    this.used += (bytes + 7) & ~7;
    return array;
  }
}

// One live array keeps its whole slab, so those that last must not lie among those that pass.
const lasting = new Slab();
const passing = new Slab();

/** For what lives as long as its machine. */
export function lastingArray<T>(Type: ArrayType<T>, length: number): T {
  return lasting.cut(Type, length);
}

export function lastingBytes(length: number): Uint8Array {
  return lasting.cut<Uint8Array>(Uint8Array, length);
}

/** For what is soon dropped. */
export function zeroedBytes(length: number): Uint8Array {
  return length <= IN_HEAP_BYTES ? new Uint8Array(length) : passing.cut<Uint8Array>(Uint8Array, length);
}
