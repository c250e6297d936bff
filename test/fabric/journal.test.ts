import { readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Journal } from '../../fabric/nats/journal.js';
import { MachineFault } from '../../machine/errors.js';
import { Event, EventKind } from '../../machine/event.js';
import { scratchFile } from '../support/files.js';

const HEADER_BYTES = 32;

/** It writes its number to two regions, and records it. */
function takeTurn(journal, turn) {
  for (const region of ['a', 'b']) journal.regions.open(region).writeWord(2 ** 33, turn);
  journal.record(new Event(EventKind.COMMIT, 0, turn));
  journal.commit();
}

/** With the file as it was after each. */
function journalOfThreeTurns() {
  const path = scratchFile('core-0.journal');
  const journal = new Journal(path);
  journal.install('a run');
  journal.takeEpoch(1);
  const files = [1, 2, 3].map((turn) => {
    takeTurn(journal, turn);
    return readFileSync(path);
  });
  journal.close();
  return { path, files };
}

function stateOf(path, from = 0) {
  const journal = new Journal(path);
  journal.close();
  const words = ['a', 'b'].map((region) => journal.regions.open(region).readWord(2 ** 33));
  return { run: journal.run, words, events: journal.eventsFrom(1, from).map(({ time }) => time) };
}

it('drops a turn whose writing was cut short at any byte, and goes on', () => {
  const { path, files } = journalOfThreeTurns();
  for (let length = files[1].length; length <= files[2].length; length++) {
    writeFileSync(
      path,
      Buffer.concat([files[1].subarray(0, HEADER_BYTES), files[2].subarray(HEADER_BYTES, length)]),
    );
    expect(stateOf(path)).toEqual({ run: 'a run', words: [2, 2], events: [1, 2] });
  }
  const journal = new Journal(path);
  takeTurn(journal, 9);
  journal.regions.open('b').writeWord(2 ** 33, 10);
  journal.close();
  expect(stateOf(path)).toEqual({ run: 'a run', words: [9, 9], events: [1, 2, 9] });
});

it('refuses a changed byte, zeros or a lost end, names the file, and leaves it as it is', () => {
  const { path, files } = journalOfThreeTurns();
  const bytes = files[2];
  const changed = (at) => bytes.map((byte, i) => (i === at ? byte ^ 0x40 : byte));
  const zeroed = Buffer.from(bytes).fill(0, files[1].length);
  for (const damaged of [
    zeroed,
    ...[...bytes.keys()].flatMap((at) => [changed(at), bytes.subarray(0, at)]),
  ]) {
    writeFileSync(path, damaged);
    expect(() => new Journal(path)).toThrow(
      expect.toSatisfy((error) => error instanceof MachineFault && error.message.includes(path)),
    );
    expect(readFileSync(path).equals(damaged)).toBe(true);
  }
});

it('stays as small as its live state, and keeps the events that it was not told to forget', () => {
  const { path } = journalOfThreeTurns();
  const journal = new Journal(path);
  let largest = 0;
  for (let turn = 4; turn <= 20_000; turn++) {
    takeTurn(journal, turn);
    journal.forget(turn - 2);
    largest = Math.max(largest, statSync(path).size);
  }
  journal.close();
  expect(largest).toBeLessThan(300_000);
  expect(stateOf(path, 19_998)).toEqual({ run: 'a run', words: [20_000, 20_000], events: [19_999, 20_000] });
  expect(() => stateOf(path, 5)).toThrow('older copy');
});

it('has no events of an epoch that it has left', () => {
  const { path } = journalOfThreeTurns();
  const journal = new Journal(path);
  journal.takeEpoch(2);
  journal.close();
  expect(stateOf(path)).toEqual({ run: 'a run', words: [3, 3], events: [] });
});

it.runIf(process.platform === 'linux')('names the file when the disk is full, and keeps the old one', () => {
  const { path, files } = journalOfThreeTurns();
  symlinkSync('/dev/full', `${path}.new`);
  const journal = new Journal(path);
  expect(() => journal.install('another')).toThrow(`cannot write ${path}: the disk is full`);
  journal.close();
  expect(readFileSync(path).equals(files[2])).toBe(true);
});
