/** How much heap a table needs, and what to say when that is more than the emulator holds. */
import type { InputError } from '../../machine/errors.js';
import { GIB, MAX_INITIAL_BYTES } from '../kit/define.js';
import type { HeapNeeds } from '../workload.js';
import { refusal, type Settings, shareOf } from './settings.js';
import type { Table } from './table.js';

/** Advice aims well below the limit, at a table that loads quickly. */
const ADVISED_BYTES = GIB / 8;
/** The mix is random, so a run may insert more than its share. */
const INSERT_MARGIN = 2;

export function heapNeeds(settings: Settings, table: Table): HeapNeeds {
  const initialBytes = table.bytesToLoad(settings.insertcount);
  if (initialBytes > MAX_INITIAL_BYTES) throw tooLarge(settings, table, initialBytes);
  const insertShare = Math.min(1, INSERT_MARGIN * shareOf(settings, 'insert'));
  return { initialBytes, bytesPerTransaction: Math.ceil(insertShare * table.bytesPerRecord) };
}

function tooLarge(settings: Settings, table: Table, bytes: number): InputError {
  const { insertcount, fieldcount, fieldlength } = settings;
  const limit = `the emulator loads at most ${MAX_INITIAL_BYTES / GIB} GiB`;
  if (table.bytesToLoad(1) > MAX_INITIAL_BYTES) {
    const cause = `one record of ${fieldcount} fields of ${fieldlength} bytes is too large, as ${limit}`;
    return refusal(settings, ['fieldlength'], `${cause}; lower fieldcount or fieldlength`);
  }
  const gibibytes = Math.ceil((10 * bytes) / GIB) / 10;
  const cause = `${insertcount} records of ${fieldcount} x ${fieldlength} bytes need ${gibibytes} GiB`;
  const suspects = ['insertcount', 'recordcount', 'fieldlength', 'fieldcount'] as const;
  return refusal(settings, suspects, `${cause}, but ${limit}; try ${smallerLoad(settings, table)}`);
}

/** Flags that load a power of ten of records. */
function smallerLoad({ insertstart, origins }: Settings, table: Table): string {
  let records = 1;
  while (table.bytesToLoad(10 * records) <= ADVISED_BYTES) records *= 10;
  const flags = `-p recordcount=${insertstart + records}`;
  return origins.has('insertcount') ? `${flags} -p insertcount=${records}` : flags;
}
