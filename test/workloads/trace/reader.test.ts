import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../machine/errors.js';
import { FORMATS } from '../../../workloads/trace/formats.js';
import { TraceReader } from '../../../workloads/trace/reader.js';

function open(text, id) {
  const format = FORMATS.find((candidate) => candidate.id === id);
  return new TraceReader('t', text.split('\n').values(), format);
}

function read(text, id) {
  return [...open(text, id).requests()].map(({ kind, page, offset, ...timing }) => {
    const times = Object.entries(timing).filter(([, value]) => value > 0);
    return [kind, (BigInt(page) * 4096n + BigInt(offset)).toString(16), ...times.flat()].join(' ');
  });
}

describe('formats', () => {
  test.each([
    ['Ramulator memory or VANS', '0x1040 R\nabc0 W\n0x80', ['read 1040', 'write abc0', 'read 80']],
    [
      'Ramulator CPU',
      '3 4096\n0 0x80 256\n2 64 W\n0 64 -1',
      ['read 1000 instructions 3', 'read 80', 'write 100', 'write 40 instructions 2', 'read 40'],
    ],
    ['Ramulator load-store', 'LD 256\nST 0X256', ['read 100', 'write 256']],
    [
      'DRAMsim3',
      '0x40 READ 7\n80 P_MEM_WR 9\n0xc0 IFETCH 0\n0x0 BOFF 0',
      ['read 40 stamp 7', 'write 80 stamp 9', 'read c0', 'write 0'],
    ],
    ['NVMain', '5 R 0x40 0x00 0\n6 W 80 ff 1', ['read 40 stamp 5', 'write 80 stamp 6']],
    ['NVMain', `NVMV1\n5 W 0x40 ${'ab'.repeat(64)} ${'0'.repeat(128)} 3`, ['write 40 stamp 5']],
    ['VANS', '0x40 C\n0x80 W:12\n0xc0 R : 3', ['blockingRead 40', 'write 80 idle 12', 'read c0 idle 3']],
  ])('%s is detected and read', (name, text, requests) => {
    expect(open(text).format.name).toBe(name);
    expect(read(text)).toEqual(requests);
    expect(read(`# note\n\n ${text.toLowerCase().replaceAll(' ', ' \t')} // end\n; more`)).toEqual(requests);
  });

  test('every bit of a 64-bit address is kept, in either base', () => {
    fc.assert(
      fc.property(fc.bigInt(0n, 2n ** 64n - 1n), (address) => {
        const hex = address.toString(16);
        expect(read(`LD ${address}\nST 0x${hex}`)).toEqual([`read ${hex}`, `write ${hex}`]);
      }),
      { seed: 1 },
    );
  });

  test('a VANS trace may show itself long after the lines that detection sees', () => {
    expect(read(`${'0x40 R\n'.repeat(1000)}0x80 C:5`).at(-1)).toBe('blockingRead 80 idle 5');
  });

  test('what is ambiguous is refused, until the format is named', () => {
    expect(() => read('0x40 W 30')).toThrow(/^t:1: .*--format dramsim3 or --format vans/);
    expect(read('0x40 W 30', 'dramsim3')).toEqual(['write 40 stamp 30']);
    expect(read('0x40 W 30', 'vans')).toEqual(['write 40 idle 30']);
    expect(() => read('4096 R')).toThrow(/decimal or hexadecimal; add --format ramulator-memory/);
    expect(read('4096 R', 'ramulator-memory')).toEqual(['read 4096']);
  });
});

describe('bad input', () => {
  test.each([
    ['0x40 READ 1\n\n0x80 WRIT 2', 't:3: unknown request "WRIT"; did you mean "WRITE"?'],
    ['0x4g READ 1\n0x80 READ 2', 't:1: the address "0x4g" is not a hexadecimal number'],
    ['0x40 READ 1\n0x80 READ -2', 't:2: the cycle "-2" is not a whole number'],
    ['3 4096\n5', 't:2: in Ramulator CPU format a line is'],
    ['LD 1\nLD 18446744073709551616', 't:2: the address "18446744073709551616" has more than 64 bits'],
    ['1 R 0x40 00 0\nNVMV1', 't:2: in NVMain format a line is'],
    ['0x40 C\n0x40 C:soon', 't:2: the idle time "soon"'],
    ['# a poem\nroses are red', 't:2: "roses are red" fits no trace format'],
    ['# nothing', 't: the trace is empty'],
    ['NVMV1', 't: the trace is empty'],
  ])('%j', (text, message) => {
    expect(() => read(text)).toThrow(InputError);
    expect(() => read(text)).toThrow(message);
  });

  test('any text gives sound requests or an InputError', () => {
    const word = fc.oneof(
      fc.constantFrom('R', 'W', 'C:', 'C:4', 'LD', 'READ', 'NVMV1', '0x', '-1', '1e3', '__proto__', '#'),
      fc.bigInt(0n, 2n ** 66n).chain((n) => fc.constantFrom(`${n}`, `0x${n.toString(16)}`)),
      fc.nat(99).map(String),
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    const line = fc.array(word, { minLength: 1, maxLength: 4 }).map((words) => words.join(' '));
    const format = fc.constantFrom(undefined, ...FORMATS.map(({ id }) => id));
    let accepted = 0;
    fc.assert(
      fc.property(fc.array(line, { minLength: 1, maxLength: 2 }), format, (lines, id) => {
        try {
          const numbers = [...open(lines.join('\n'), id).requests()].flatMap(({ kind, ...rest }) =>
            Object.values(rest),
          );
          accepted++;
          return numbers.every((value) => Number.isSafeInteger(value) && value >= 0);
        } catch (error) {
          return error instanceof InputError;
        }
      }),
      { seed: 2, numRuns: 3000 },
    );
    expect(accepted).toBeGreaterThan(30);
  });
});
