/** A unit's accesses that go straight to the banks. */
import { copyBytes, LINE_BYTES, type Line } from '../../machine/bytes.js';
import { Pending } from '../../machine/engines.js';
import { Cause } from '../../machine/message.js';
import type { Program } from '../../machine/program.js';
import type { BankChannel } from './bank-channel.js';

export type MediaAccess = Pending<Uint8Array>;
type Banks = Pick<BankChannel<MediaAccess>, 'read' | 'write'>;

export function readMedia(banks: Banks, line: Line): MediaAccess {
  const access = new Pending<Uint8Array>();
  banks.read(line, access);
  return access;
}

export function* writeMedia(banks: Banks, first: Line, bytes: Uint8Array): Program<void> {
  const accesses: MediaAccess[] = [];
  for (let done = 0; done < bytes.length; done += LINE_BYTES) {
    const data = new Uint8Array(LINE_BYTES);
    const access = new Pending<Uint8Array>();
    copyBytes(bytes, done, data, 0, Math.min(LINE_BYTES, bytes.length - done));
    banks.write(first + done / LINE_BYTES, data, null, Cause.HARDWARE, access);
    accesses.push(access);
  }
  for (const access of accesses) yield* access;
}
