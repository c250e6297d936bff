/** Buffers for the bytes of a message. Making one for each would be a twentieth of all the time that a miss takes. */
import { LINE_BYTES } from './bytes.js';

const MAX_SPARE = 256;
const spare: Uint8Array[] = [];

/** Its contents are left over from an earlier message, so all of it must be written. */
export function takeLine(): Uint8Array {
  return spare.pop() ?? new Uint8Array(LINE_BYTES);
}

/** For the buffer's last owner. */
export function recycleLine(data: Uint8Array): void {
  if (spare.length < MAX_SPARE) spare.push(data);
}
