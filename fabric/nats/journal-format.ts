/** A journal is a header and then records, each framed by its length and two checksums. */
import { fstatSync, readSync } from 'node:fs';
import crc32 from 'crc-32';
import { brownout as wire } from '#proto';
import { MachineFault } from '../../machine/errors.js';

const VERSION = 1;
const MAGIC = 'brownout journal';
export const FILE_HEADER = Buffer.from([...Buffer.from(MAGIC), VERSION, 0, 0, 0]);

// The length has a checksum of its own, or a damaged one could pass for a record that was cut short.
const LENGTH = 0;
const LENGTH_CHECKSUM = 4;
const BODY_CHECKSUM = 8;
const BODY = 12;

export function frameRecord(record: wire.JournalRecord.$Properties): Buffer {
  const body = wire.JournalRecord.encode(record).finish();
  const framed = Buffer.allocUnsafe(BODY + body.length);
  framed.writeUInt32LE(body.length, LENGTH);
  framed.writeInt32LE(crc32.buf(framed.subarray(LENGTH, LENGTH_CHECKSUM)), LENGTH_CHECKSUM);
  framed.writeInt32LE(crc32.buf(body), BODY_CHECKSUM);
  framed.set(body, BODY);
  return framed;
}

function readAt(fd: number, position: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
}

/** Returns whether the file has a whole header. It has none if its first write was cut short. */
export function checkHeader(fd: number, path: string): boolean {
  const header = readAt(fd, 0, FILE_HEADER.length);
  if (FILE_HEADER.subarray(0, header.length).equals(header)) return header.length === FILE_HEADER.length;
  if (header.length < FILE_HEADER.length || header.toString('latin1', 0, MAGIC.length) !== MAGIC) {
    throw new MachineFault(`${path} is not a journal`);
  }
  throw new MachineFault(
    `${path} has format version ${header.readUInt32LE(MAGIC.length)}; this program reads ${VERSION}`,
  );
}

/** Each whole record with the position of its end. A last one that is cut short is left out; damage throws. */
export function* readRecords(
  fd: number,
  path: string,
): Generator<{ record: wire.JournalRecord; end: number }> {
  const { size } = fstatSync(fd);
  for (let start = FILE_HEADER.length; start + BODY <= size; ) {
    const damaged = (): MachineFault => new MachineFault(`${path} is damaged at byte ${start}`);
    const frame = readAt(fd, start, BODY);
    if (crc32.buf(frame.subarray(LENGTH, LENGTH_CHECKSUM)) !== frame.readInt32LE(LENGTH_CHECKSUM))
      throw damaged();
    const end = start + BODY + frame.readUInt32LE(LENGTH);
    if (end > size) return;
    const body = readAt(fd, start + BODY, end - start - BODY);
    if (crc32.buf(body) !== frame.readInt32LE(BODY_CHECKSUM)) throw damaged();
    yield { record: wire.JournalRecord.decode(body), end };
    start = end;
  }
}
