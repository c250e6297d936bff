/** What a line means in each format. */
import { nearest } from '../../machine/errors.js';
import { decimalAddress, hexAddress, quoted, requireHex, wholeNumber } from './numbers.js';
import { BadLine, type Request, type TraceAddress } from './request.js';

export interface Format {
  readonly id: string;
  readonly name: string;
  /** The fields of a line, for messages. */
  readonly shape: string;
  readonly minFields: number;
  readonly maxFields: number;
  /** What the first line may be in place of a request. */
  readonly header?: RegExp;
  /** Which field, if any, is an address that is hexadecimal even without `0x`. */
  readonly hexField?: number;
  requests(fields: readonly string[]): Request[];
}

type Kind = Request['kind'];
type Timing = Partial<Pick<Request, 'stamp' | 'instructions' | 'idle'>>;
type Words = Readonly<Record<string, Kind>>;

const READ_WRITE: Words = { R: 'read', W: 'write', READ: 'read', WRITE: 'write' };
const LOAD_STORE: Words = { LD: 'read', ST: 'write' };
const VANS_WORDS: Words = { ...READ_WRITE, C: 'blockingRead' };
/** With the bus commands of older DRAMSim traces, sorted as DRAMsim3 sorts them: P_LOCK_WR is a read there. */
const DRAMSIM_WORDS: Words = {
  ...READ_WRITE,
  P_MEM_WR: 'write',
  BOFF: 'write',
  IFETCH: 'read',
  P_FETCH: 'read',
  P_MEM_RD: 'read',
  P_LOCK_RD: 'read',
  P_LOCK_WR: 'read',
  P_INT_ACK: 'read',
  'P_I/O_RD': 'read',
  'P_I/O_WR': 'read',
};

function kindOf(word: string, words: Words): Kind {
  const kind: Kind | undefined = words[word.toUpperCase()];
  if (kind) return kind;
  throw new BadLine(`unknown request ${quoted(word)}; did you mean "${nearest(word, Object.keys(words))}"?`);
}

function request(kind: Kind, { page, offset }: TraceAddress, timing: Timing = {}): Request {
  const { stamp = 0, instructions = 0, idle = 0 } = timing;
  return { kind, page, offset, stamp, instructions, idle };
}

export const RAMULATOR_MEMORY: Format = {
  id: 'ramulator-memory',
  name: 'Ramulator memory',
  shape: '0xADDRESS R|W',
  minFields: 1,
  maxFields: 2,
  hexField: 0,
  requests: ([address, word = 'R']) => [request(kindOf(word, READ_WRITE), hexAddress(address))],
};

const RAMULATOR_CPU: Format = {
  id: 'ramulator-cpu',
  name: 'Ramulator CPU',
  shape: 'INSTRUCTIONS ADDRESS [WRITE_BACK_ADDRESS]',
  minFields: 2,
  maxFields: 3,
  requests([count, address, last = 'R']) {
    const timing = { instructions: wholeNumber(count, 'instruction count') };
    const first = decimalAddress(address);
    if (/^[rw]$/i.test(last)) return [request(kindOf(last, READ_WRITE), first, timing)];
    const read = request('read', first, timing);
    return last === '-1' ? [read] : [read, request('write', decimalAddress(last))];
  },
};

const RAMULATOR_LOAD_STORE: Format = {
  id: 'ramulator-load-store',
  name: 'Ramulator load-store',
  shape: 'LD|ST ADDRESS',
  minFields: 2,
  maxFields: 2,
  requests: ([word, address]) => [request(kindOf(word, LOAD_STORE), decimalAddress(address))],
};

const DRAMSIM3: Format = {
  id: 'dramsim3',
  name: 'DRAMsim3',
  shape: '0xADDRESS READ|WRITE CYCLE',
  minFields: 3,
  maxFields: 3,
  hexField: 0,
  requests: ([address, word, cycle]) => [
    request(kindOf(word, DRAMSIM_WORDS), hexAddress(address), { stamp: wholeNumber(cycle, 'cycle') }),
  ],
};

const NVMAIN: Format = {
  id: 'nvmain',
  name: 'NVMain',
  shape: 'CYCLE R|W 0xADDRESS DATA [OLD_DATA] THREAD',
  minFields: 3,
  maxFields: 6,
  header: /^NVMV\s*\d+$/i,
  requests([cycle, word, address, ...unused]) {
    const stamp = wholeNumber(cycle, 'cycle');
    const access = request(kindOf(word, READ_WRITE), hexAddress(address), { stamp });
    for (const field of unused) requireHex(field, 'data or thread');
    return [access];
  },
};

export const VANS: Format = {
  id: 'vans',
  name: 'VANS',
  shape: '0xADDRESS R|W|C[:IDLE]',
  minFields: 1,
  maxFields: 4,
  hexField: 0,
  requests([address, ...rest]) {
    const operation = rest.join(' ') || 'R';
    // Only a single letter takes an idle time, or every line of DRAMsim3 would fit as well.
    const [, word = operation, idle = '0'] = /^(\w)(?: ?: ?| )(.*)$/.exec(operation) ?? [];
    return [request(kindOf(word, VANS_WORDS), hexAddress(address), { idle: wholeNumber(idle, 'idle time') })];
  },
};

export const FORMATS: readonly Format[] = [
  RAMULATOR_MEMORY,
  RAMULATOR_CPU,
  RAMULATOR_LOAD_STORE,
  DRAMSIM3,
  NVMAIN,
  VANS,
];

/** `text` is trimmed, and has no comment. Throws a BadLine. */
export function parseLine(format: Format, text: string, isFirst: boolean): Request[] {
  if (isFirst && format.header?.test(text)) return [];
  const fields = text.split(/\s+/);
  if (fields.length < format.minFields || fields.length > format.maxFields)
    throw new BadLine(`in ${format.name} format a line is ${format.shape}, not ${quoted(text)}`);
  return format.requests(fields);
}
