import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../../machine/errors.js';
import { parseProperties } from '../../../workloads/ycsb/properties.js';

const pairs = (text: string) => parseProperties(text, 'f').map(({ key, value }) => [key, value]);

test.each([
  ['a=1', 'a', '1'],
  ['a:1', 'a', '1'],
  ['a 1', 'a', '1'],
  [' \t\fa \t= \t1', 'a', '1'],
  ['a = = 1', 'a', '= 1'],
  ['a 1=2', 'a', '1=2'],
  ['a', 'a', ''],
  ['=1', '', '1'],
  ['a=1  ', 'a', '1  '],
  ['a=1 # part of the value', 'a', '1 # part of the value'],
  ['a\\=b\\ c\\:d=1', 'a=b c:d', '1'],
  ['\\#a=\\ 1', '#a', ' 1'],
  ['a=\\t\\n\\r\\f\\q\\\\', 'a', '\t\n\r\fq\\'],
  ['\\u0061=\\u00E9\\\\u', 'a', 'é\\u'],
  ['a=1\\\n   2\\\r\n\t3', 'a', '123'],
  ['a=1\\\n#2', 'a', '1#2'],
  ['a=\\u00\\\n61', 'a', 'a'],
  ['a=1\\', 'a', '1'],
  ['# a comment does not continue \\\na=1', 'a', '1'],
  ['  ! a comment\n\n \t\na=1\n', 'a', '1'],
  ['\uFEFFa=1', 'a', '1'],
])('%j sets %j to %j', (text, key, value) => {
  expect(pairs(text)).toEqual([[key, value]]);
});

test('an escaped backslash or a blank line ends an entry', () => {
  expect(pairs('a=1\\\\\nb=2\\\n\na=3')).toEqual([
    ['a', '1\\'],
    ['b', '2'],
    ['a', '3'],
  ]);
});

test('the origin is the line on which an entry starts, with any line ending', () => {
  const origins = parseProperties('#\r\na=1\\\r2\n\rb=3', 'mix').map(({ origin }) => origin);
  expect(origins).toEqual(['mix:2', 'mix:5']);
});

test.each(['\\u12', '\\u12g4', '\\u'])('the escape %s is refused with its line', (sequence) => {
  const parse = () => parseProperties(`a=1\nb=${sequence}`, 'mix');
  expect(parse).toThrow(InputError);
  expect(parse).toThrow(/^mix:2: .*four hexadecimal digits/);
});

const troublesome = fc.string({ unit: fc.constantFrom(...'\\\\uu0aF=:#! \t\f\r\n\0é\u2028'), maxLength: 40 });

test('any text gives assignments from lines that exist, or an InputError', () => {
  const property = fc.property(fc.oneof(troublesome, fc.string({ unit: 'binary' })), (text) => {
    let origins: string[];
    try {
      origins = parseProperties(text, 'f').map(({ origin }) => origin);
    } catch (error) {
      return error instanceof InputError && text.includes('\\');
    }
    const lines = text.split(/\r\n?|\n/);
    return origins.every((origin) => lines[Number(origin.slice(2)) - 1].length > 0);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('any key and value come back from their escaped form', () => {
  const escaped = (text: string) =>
    text
      .replace(/[\\=:#! \t\f]/g, '\\$&')
      .replaceAll('\n', '\\n')
      .replaceAll('\r', '\\u000d');
  const property = fc.property(troublesome, troublesome, (key, value) => {
    expect(pairs(`${escaped(key)} = ${escaped(value)}\n`)).toEqual([[key, value]]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
