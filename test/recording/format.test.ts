import { readFileSync } from 'node:fs';
import crc32 from 'crc-32';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { brownout as wire } from '#proto';
import { hashTurn } from '../../fabric/turn-hash.js';
import { InputError } from '../../machine/errors.js';
import { Kind, Message } from '../../machine/message.js';
import { decodeRecording, encodeRecording } from '../../services/coordinator/recording/codec.js';
import { HEADER_BYTES, seal, unseal } from '../../services/coordinator/recording/envelope.js';
import { TrailWriter } from '../../services/coordinator/recording/trail.js';

// Never write this file again: it stands for the recordings that users have kept.
const FIRST = readFileSync(new URL('version-1.rec', import.meta.url));
const recording = decodeRecording(FIRST);
const SHORT = encodeRecording({ ...recording, trail: recording.trail.slice(0, 10) });

test('a recording of version 1 opens', () => {
  expect(recording.subject).toMatchObject({
    kind: 'localRun',
    workloadName: 'bank',
    powerLossAfter: 0,
    spec: { design: 'undo', threads: 1, seed: 7, properties: [{ key: 'accounts', value: '2' }] },
  });
  expect(recording.outcome).toMatchObject({ verdict: 'ok', figures: { committed: 0 } });
  expect(recording.trail[0]).toMatchObject({ boot: 1, turn: 1 });
  expect(decodeRecording(encodeRecording(recording))).toEqual(recording);
});

test('the hash of a turn is the one that version 1 promises, and covers each field', () => {
  const message = (changes = {}) =>
    Object.assign(new Message(Kind.WRITE, 2 ** 33 + 5, Uint8Array.of(1, 2, 3)), changes);
  const hash = hashTurn(0, 100, message());
  expect(hash).toBe(-1854581397);
  const fields = ['from', 'to', 'kind', 'cause', 'requester', 'line', 'id', 'tag'];
  const changes = [
    ...fields.map((field) => ({ [field]: message()[field] + 1 })),
    { line: 5 },
    { data: Uint8Array.of(1, 2, 4) },
    { mask: Uint8Array.of(1) },
  ];
  for (const change of changes) expect(hashTurn(0, 100, message(change))).not.toBe(hash);
  expect(hashTurn(0, 101, message())).not.toBe(hash);
  expect(hashTurn(1, 100, message())).not.toBe(hash);
});

test('every truncation is refused', () => {
  for (let length = 0; length < SHORT.length; length++)
    expect(() => decodeRecording(SHORT.subarray(0, length))).toThrow(length ? /cut short/ : /empty/);
});

test('a changed byte is refused, and never taken for a cut or a later version', () => {
  const position = fc.oneof(fc.nat(HEADER_BYTES), fc.nat(SHORT.length - 1));
  const property = fc.property(position, fc.integer({ min: 1, max: 255 }), (at, flip) => {
    const bytes = Buffer.from(SHORT);
    bytes[at] ^= flip;
    expect(() => decodeRecording(bytes)).toThrow(
      at < 'brownout recording'.length ? /not a recording/ : /damaged/,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('bytes after the end are refused', () => {
  expect(() => decodeRecording(Buffer.concat([SHORT, Buffer.of(0)]))).toThrow(/1 byte after its end/);
});

test('a later version is refused by its number', () => {
  const bytes = Buffer.from(SHORT);
  bytes.writeUInt32LE(2, 18);
  bytes.writeInt32LE(crc32.buf(bytes.subarray(0, 34)), 34);
  expect(() => decodeRecording(bytes)).toThrow('format version 2, and this release reads 1');
});

test('an unknown field is skipped, and an unknown kind of run is refused', () => {
  const field99 = Buffer.of(0x9a, 0x06, 0);
  expect(decodeRecording(seal(Buffer.concat([unseal(FIRST), field99])))).toEqual(recording);
  const rest = wire.Recording.encode({ outcome: recording.outcome }).finish();
  expect(() => decodeRecording(seal(Buffer.concat([rest, field99])))).toThrow(/does not know/);
});

test('a body that has the right checksum and makes no sense is refused', () => {
  expect(() => decodeRecording(seal(wire.Recording.encode({ localRun: {} }).finish()))).toThrow(
    /damaged: spec/,
  );
  const property = fc.property(fc.uint8Array(), (body) => {
    expect(() => decodeRecording(seal(body))).toThrow(InputError);
  });
  fc.assert(property, { seed: 1 });
});

test('a trail is dense at the start of each boot, stays small, and has the last turn of each', () => {
  const writer = new TrailWriter();
  const message = new Message(Kind.TIMER);
  for (const turns of [1_000_000, 300]) {
    const simulation = { queue: { now: 0 }, topology: { nameOf: () => 'core-0' } };
    for (let turn = 0; turn < turns; turn++) writer.watch(message, simulation);
  }
  const trail = writer.finish();
  const [first, second] = [1, 2].map((n) => trail.filter(({ boot }) => boot === n).map(({ turn }) => turn));
  expect([first[255], first.at(-1), second[255], second.at(-1)]).toEqual([256, 1_000_000, 256, 300]);
  expect(first.length).toBeLessThan(2500);
});
