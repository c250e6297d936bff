import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Journal } from '../../fabric/nats/journal.js';
import { MachineFault } from '../../machine/errors.js';
import { Event, EventKind } from '../../machine/event.js';
import { scratchFile } from '../support/files.js';

/** Three turns, each of which writes its number to two regions and records it. */
function journalOfThreeTurns() {
  const path = scratchFile('core-0.journal');
  const journal = new Journal(path);
  journal.takeEpoch(1);
  const ends = [1, 2, 3].map((turn) => {
    for (const region of ['a', 'b']) journal.regions.open(region).writeWord(2 ** 33, turn);
    journal.record(new Event(EventKind.COMMIT, 0, turn));
    journal.commit();
    return statSync(path).size;
  });
  journal.close();
  return { path, ends, bytes: readFileSync(path) };
}

function stateOf(path) {
  const journal = new Journal(path);
  const words = ['a', 'b'].map((region) => journal.regions.open(region).readWord(2 ** 33));
  const state = { words, events: [...journal.eventsOf(1)].length };
  journal.close();
  return state;
}

it('keeps whole turns only, wherever it is cut short', () => {
  const { path, ends, bytes } = journalOfThreeTurns();
  for (let length = 0; length <= bytes.length; length++) {
    writeFileSync(path, bytes.subarray(0, length));
    const turns = ends.filter((end) => end <= length).length;
    expect(stateOf(path)).toEqual({ words: [turns, turns], events: turns });
  }
});

it('goes on after a torn record', () => {
  const { path, bytes } = journalOfThreeTurns();
  writeFileSync(path, bytes.subarray(0, -3));
  const journal = new Journal(path);
  journal.takeEpoch(2);
  journal.regions.open('a').writeWord(2 ** 33, 9);
  journal.commit();
  journal.regions.open('b').writeWord(2 ** 33, 9);
  journal.close();
  expect(stateOf(path)).toEqual({ words: [9, 2], events: 2 });
});

it('refuses any changed byte, names the file, and leaves it as it is', () => {
  const { path, bytes } = journalOfThreeTurns();
  for (let at = 0; at < bytes.length; at++) {
    const damaged = bytes.map((byte, i) => (i === at ? byte ^ 0x40 : byte));
    writeFileSync(path, damaged);
    expect(() => new Journal(path)).toThrow(MachineFault);
    expect(() => new Journal(path)).toThrow(path);
    expect(readFileSync(path).equals(damaged)).toBe(true);
  }
});

it('has one writer at a time, and never goes back to an earlier epoch', () => {
  const { path } = journalOfThreeTurns();
  const journal = new Journal(path);
  expect(() => new Journal(path)).toThrow('in use by another process');
  expect(() => journal.takeEpoch(1)).toThrow('has seen epoch 1');
  journal.close();
});
