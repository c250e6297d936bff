import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { LineStream } from '../../../services/coordinator/input/line-stream.js';
import { scratchFile } from '../../support/files.js';

function linesOf(contents) {
  const stream = new LineStream(scratchFile('t', contents));
  try {
    return [...stream.lines()];
  } finally {
    stream.close();
  }
}

const LINES = Array.from({ length: 40_000 }, (_, i) => `0x${(i * 2654435761).toString(16)} R # é`);
const TEXT = LINES.join('\n');
const PACKED = gzipSync(TEXT);

test.each([
  ['plain', TEXT],
  ['a byte-order mark and CRLF', `\ufeff${LINES.join('\r\n')}\r\n`],
  ['carriage returns', `${LINES.join('\r')}\r`],
  ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['gzipped UTF-16BE', gzipSync(Buffer.from(TEXT, 'utf16le').swap16())],
  ['gzip', PACKED],
  ['gzip members', Buffer.concat([TEXT.slice(0, 1), '', TEXT.slice(1)].map((part) => gzipSync(part)))],
  ['padded gzip', Buffer.concat([PACKED, Buffer.alloc(512)])],
])('%s gives the same lines', (_, contents) => {
  expect(linesOf(contents).join('\n') === TEXT).toBe(true);
});

test('a CRLF that spans two chunks ends one line', () => {
  expect(linesOf(`${'x'.repeat(65_535)}\r\nnext`).map((line) => line.length)).toEqual([65_535, 4]);
});

test('a gzip file is refused wherever it is cut', () => {
  const small = gzipSync('0x40 R\n0x80 W\n');
  for (let length = 2; length < small.length; length++)
    expect(() => linesOf(small.subarray(0, length))).toThrow('cut short');
});

test('a wrong checksum, and anything after the last member, are refused', () => {
  const damaged = Buffer.from(PACKED);
  damaged[damaged.length - 6] ^= 1;
  expect(() => linesOf(damaged)).toThrow('corrupt (incorrect data check)');
  expect(() => linesOf(Buffer.concat([PACKED, Buffer.from('0x40 R')]))).toThrow('corrupt');
});

test('an endless line is refused', () => {
  expect(() => linesOf(gzipSync(`ok\n${'7'.repeat(2 ** 22)}`))).toThrow(/t:2: the line is longer/);
});

test('a file is read only as far as its lines are asked for', () => {
  const stream = new LineStream(scratchFile('t', TEXT));
  expect(stream.lines().next().value).toBe(LINES[0]);
  expect(stream.bytesRead).toBeLessThan(stream.sizeBytes / 10);
  stream.close();
});
