/** A gunzip that is pulled from, since programs are synchronous and node:zlib streams only asynchronously. */
import {
  Z_NO_FLUSH,
  Z_OK,
  Z_STREAM_END,
  ZStream,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
} from 'pako';

/** zlib's code for the largest window, inside a gzip wrapper. */
const GZIP_WINDOW_BITS = 15 + 16;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Inflates every member and checks its CRC. All chunks but the last have exactly `chunkBytes`. */
export function* gunzip(chunks: Iterable<Uint8Array>, chunkBytes: number): Generator<Uint8Array> {
  const stream = new ZStream();
  zlibInflateInit2(stream, GZIP_WINDOW_BITS);
  renewOutput(stream, chunkBytes);
  let inMember = false;
  for (const chunk of chunks) {
    Object.assign(stream, { input: chunk, next_in: 0, avail_in: chunk.length });
    // A member's trailer is read only after all its output, so no output is left behind at the end.
    while (stream.avail_in > 0) {
      if (inMember || chunk[stream.next_in] !== 0) inMember = inflateSome(stream);
      else skipPadding(stream);
      if (stream.avail_out > 0) continue;
      yield stream.output;
      renewOutput(stream, chunkBytes);
    }
  }
  if (inMember) throw new Error('its gzip data are cut short');
  if (stream.next_out > 0) yield stream.output.subarray(0, stream.next_out);
}

function renewOutput(stream: ZStream, bytes: number): void {
  Object.assign(stream, { output: new Uint8Array(bytes), next_out: 0, avail_out: bytes });
}

/** Tools that write whole blocks leave zeros after a member, and gzip allows them. */
function skipPadding(stream: ZStream): void {
  stream.next_in++;
  stream.avail_in--;
}

/** Returns whether the member goes on. */
function inflateSome(stream: ZStream): boolean {
  const status = zlibInflate(stream, Z_NO_FLUSH);
  if (status === Z_OK) return true;
  if (status !== Z_STREAM_END) throw new Error(`its gzip data are corrupt (${stream.msg})`);
  zlibInflateReset(stream);
  return false;
}
