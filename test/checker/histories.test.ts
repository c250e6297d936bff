import { describe, expect, it } from 'vitest';
import { judge } from '../support/histories.js';

describe('histories that are right', () => {
  it.each([
    ['a committed transaction is there', '0: begin, r x 0, w x 1, r x 1, end', { x: 1 }, 1],
    ['an aborted attempt leaves nothing', '0: begin, r x 9, w x 1, abort, begin, w y 2, end', { y: 2 }, 1],
    ['one in doubt survives whole', '0: begin, w x 1, w y 1, point, ask', { x: 1, y: 1 }, 1],
    ['one in doubt is lost whole', '0: begin, w x 1, w y 1, point, ask', {}, 0],
    [
      'of two in doubt, the later survives alone',
      '0: begin, w x 1, point, ask; 1: begin, w y 1, point, ask',
      { y: 1 },
      1,
    ],
    [
      'of two writers in doubt, the earlier survives',
      '0: begin, w x 1, point, ask; 1: begin, w x 2, point, ask',
      { x: 1 },
      1,
    ],
    [
      'the points give the order, not the commits',
      '0: begin, w x 1, point, ask; 1: begin, r x 1, w x 2, end; 0: commit',
      { x: 2 },
      2,
    ],
    ['a new object may hold anything until it is written', '0: begin, alloc n, r n 77, end', { n: 55 }, 1],
    [
      'a freed object is gone, and its block is used again',
      '0: begin, free x, end, begin, alloc x, w x 3, free y, end',
      { x: 3, y: null },
      2,
    ],
  ])('%s', (_name, history, found, recovered) => {
    expect(judge(history, found)).toMatchObject({ kinds: [], recovered });
    const threadByThread = (events) => events.toSorted((a, b) => b.thread - a.thread);
    expect(judge(history, found, { shuffle: threadByThread })).toMatchObject({ kinds: [], recovered });
  });
});

describe('histories made wrong on purpose', () => {
  it.each([
    ['a lost update', '0: begin, r x 0; 1: begin, r x 0, w x 1, end; 0: w x 1, end', { x: 1 }, 'isolation'],
    ['a dirty read', '0: begin, w x 1; 1: begin, r x 1, end; 0: abort', {}, 'isolation'],
    [
      'write skew',
      '0: begin, r x 0; 1: begin, r y 0, w x 1, end; 0: w y 1, end',
      { x: 1, y: 1 },
      'isolation',
    ],
    ['a stale read after a commit', '0: begin, w x 1, end; 1: begin, r x 0, end', { x: 1 }, 'isolation'],
    ['a read that misses its own write', '0: begin, w x 1, r x 0, end', { x: 1 }, 'isolation'],
    ['a missing point', '0: begin, w x 1, ask, commit', { x: 1 }, 'isolation'],
    ['a point before the begin', '0: point, begin, w x 1, end', { x: 1 }, 'isolation'],
    ['a point after the commit', '0: begin, w x 1, end, point', { x: 1 }, 'isolation'],
    ['a use after a free', '0: begin, free x, end; 1: begin, r x 0, end', { x: null }, 'isolation'],
    ['a block handed out twice', '0: begin, alloc x, end', {}, 'invariant'],
    ['a double free', '0: begin, free x, free x, end', { x: null }, 'invariant'],
    ['a lost commit', '0: begin, w x 1, end', {}, 'durability'],
    ['half of a commit', '0: begin, w x 1, w y 1, end', { x: 1 }, 'durability'],
    ['a lost allocation', '0: begin, alloc n, end', {}, 'durability'],
    ['a lost free', '0: begin, free x, end', {}, 'durability'],
    [
      'the loss of one in doubt that a commit read from',
      '0: begin, w x 1, point, ask; 1: begin, r x 1, w y 1, end',
      { y: 1 },
      'durability',
    ],
    ['half of one in doubt', '0: begin, w x 1, w y 1, point, ask', { x: 1 }, 'atomicity'],
    ['an intermediate value of one in doubt', '0: begin, w x 1, w x 2, point, ask', { x: 1 }, 'atomicity'],
    ['one that never asked to commit', '0: begin, w x 1, point', { x: 1 }, 'atomicity'],
    ['one that has no point', '0: begin, w x 1, ask', { x: 1 }, 'atomicity'],
    ['one in doubt whose reads were wrong', '0: begin, r y 5, w x 1, point, ask', { x: 1 }, 'atomicity'],
    ['an aborted write', '0: begin, w x 1, abort', { x: 1 }, 'atomicity'],
    ['a leaked block', '0: begin, alloc n', { n: 0 }, 'atomicity'],
    ['a block that vanished', '0: begin, end', { x: null }, 'atomicity'],
    [
      'a survivor without the one it read from',
      '0: begin, w x 1, point, ask; 1: begin, r x 1, w y 1, point, ask',
      { y: 1 },
      'atomicity',
    ],
    [
      'a survivor without the one it overwrote',
      '0: begin, w x 1, w y 1, point, ask; 1: begin, w x 2, point, ask',
      { x: 2 },
      'atomicity',
    ],
  ])('%s', (_name, history, found, kind) => {
    expect(judge(history, found).kinds).toEqual([kind]);
  });

  it.each([0, 99])('a point that is dated %i, outside its transaction', (time) => {
    const shuffle = (events) => events.with(2, Object.assign(events[2], { time }));
    expect(judge('0: begin, w x 1, end', { x: 1 }, { shuffle }).kinds).toEqual(['isolation']);
  });

  it('a commit that is missing with the power still on', () => {
    expect(judge('0: begin, w x 1, end', {}, { crash: false }).kinds).toEqual(['durability']);
  });
});

describe('naming what was lost', () => {
  const history = `0: ${[1, 2, 3, 4].map((value) => `begin, w x ${value}, end`)}; 1: begin, w y 1, end; 2: begin, r x 4, end`;

  it('names all writers since the version that was found, and no other', () => {
    expect(judge(history, { x: 1, y: 1 })).toMatchObject({
      durable: 6,
      recovered: 3,
      findings: [
        {
          transactions: ['t0#1', 't0#2', 't0#3'],
          message: expect.stringMatching(/^3 .*t0#1-3.* has 1 at offset 0, and should have 4/),
        },
      ],
    });
  });

  it('says "at least" once it has forgotten the oldest', () => {
    const many = Array.from({ length: 50 }, (_, i) => `${i % 3}: begin, w x ${i + 1}, end`).join(';');
    expect(judge(many, {}, { memoryBytes: 4000 }).findings).toMatchObject([
      { kind: 'durability', message: expect.stringMatching(/^at least/) },
    ]);
  });
});

describe('buffered durability', () => {
  const TWO = '0: begin, w x 1, end; 1: begin, w y 1, end';

  it('does not keep readers for a report that may never come, unless they follow a writer that can be lost', () => {
    const readers = (value) =>
      Array.from({ length: 50 }, (_, i) => `${i % 3}: begin, r x ${value}, end`).join(';');
    const terms = { buffered: 'prefix', memoryBytes: 4000 };
    expect(judge(readers(0), {}, terms).durable).toBeGreaterThan(35);
    expect(judge(`0: begin, w x 1, end; ${readers(1)}`, {}, terms)).toMatchObject({ durable: 0, kinds: [] });
  });

  it.each([
    ['prefix', TWO, {}, []],
    ['prefix', TWO, { x: 1 }, []],
    ['prefix', TWO, { y: 1 }, ['atomicity']],
    ['dependencies', TWO, { y: 1 }, []],
    ['dependencies', '0: begin, w x 1, end; 1: begin, r x 1, w y 1, end', { y: 1 }, ['atomicity']],
    ['dependencies', `${TWO}; 2: durable 0 0`, { y: 1 }, ['durability']],
    ['dependencies', `${TWO}; 2: sync`, { x: 1 }, ['durability']],
    ['threads', TWO, { y: 1 }, []],
    ['dependencies', '0: begin, w x 1, end, begin, w y 1, end', { y: 1 }, []],
    ['threads', '0: begin, w x 1, end, begin, w y 1, end', { y: 1 }, ['atomicity']],
    ['threads', '0: begin, w x 1, end, begin, w y 1, end', { x: 1 }, []],
    ['threads', '0: begin, w x 1, end; 1: begin, r x 1, end, begin, w y 1, end', { y: 1 }, ['atomicity']],
    ['threads', '0: begin, w x 1, end, begin, r y 0, end, durable 0 1', {}, ['durability']],
    ['prefix', '0: begin, w x 1, point, ask, durable 0 0', {}, ['durability']],
  ])('under the %s rule, "%s" with %j gives %j', (buffered, history, found, kinds) => {
    expect(judge(history, found, { buffered }).kinds).toEqual(kinds);
  });
});
