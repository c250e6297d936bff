import { describe, expect, it } from 'vitest';
import { countStates, formatHistogram, passesFilter, satisfies } from '../../../checker/litmus/outcome.js';
import { parseLitmus } from '../../../checker/litmus/parse.js';

const ending = (text) => parseLitmus(`X86 T {} P0; MOV EAX,[x]; ${text}`, 't.litmus');

describe('propositions', () => {
  it.each([
    ['x=1 \\/ x=2 /\\ false', true],
    ['(x=1 \\/ x=2) /\\ false', false],
    ['~x=1 \\/ true', true],
    ['not (x=1 \\/ true)', false],
    ['x=2 => false', true],
    ['x=1 => false', false],
    ['false /\\ true => true', false],
    ['[x]==1 /\\ x!=2', true],
    ['0:EAX=0xffffffff /\\ 0:EAX=-1', true],
    ['x=0x100000001', false],
    ['0:EAX=[x]', false],
    ['[x]!=0:EAX', true],
  ])('%s is %s where 0:EAX=-1 and x=1, also as printed', (text, expected) => {
    const test = ending(`locations [x; 0:EAX] exists ${text}`);
    expect(satisfies(test, [-1, 1])).toBe(expected);
    const [, printed] = /Condition (.*) is/.exec(formatHistogram(test, [], 0));
    expect(ending(`locations [x; 0:EAX] ${printed}`).condition.proposition).toEqual(
      test.condition.proposition,
    );
  });

  it('observes listed and filtered variables, but counts states without them', () => {
    const test = ending('locations [z;] filter y=1 exists 0:EAX=1');
    expect(test.observed.map(({ name }) => name)).toEqual(['0:EAX', '[y]', '[z]']);
    expect(passesFilter(test, [0, 1, 0])).toBe(true);
    expect(passesFilter(test, [1, 0, 1])).toBe(false);
    expect(
      countStates(test, [
        [0, 1, 0],
        [0, 1, 1],
        [1, 1, 1],
      ]),
    ).toBe(2);
  });
});

describe('the histogram', () => {
  const outcomes = [
    { state: [1, 2], count: 3 },
    { state: [0, 2], count: 997 },
  ];

  it("has litmus7's layout", () => {
    expect(formatHistogram(ending('exists (x=2 /\\ 0:EAX=1)'), outcomes, 0.5).split('\n')).toEqual([
      'Test T Allowed',
      'Histogram (2 states)',
      '997   :>0:EAX=0; [x]=2;',
      '3     *>0:EAX=1; [x]=2;',
      'Ok',
      '',
      'Witnesses',
      'Positive: 3, Negative: 997',
      'Condition exists ([x]=2 /\\ 0:EAX=1) is validated',
      'Observation T Sometimes 3 997',
      'Time T 0.50',
    ]);
  });

  it.each([
    ['exists x=0', ['Allowed', '\nNo\n', 'is NOT validated', 'Never 0 1000']],
    ['~exists x=0', ['Forbidden', '\nOk\n', 'Positive: 1000, Negative: 0', 'Never 0 1000']],
    ['~exists 0:EAX=1', ['3     *>', '\nNo\n', 'Positive: 997, Negative: 3', 'Sometimes 3 997']],
    ['forall x=2', ['Required', '997   :>', '\nOk\n', 'Always 1000 0']],
    ['forall 0:EAX=0', ['3     *>', '\nNo\n', 'Positive: 997, Negative: 3']],
  ])('judges %s', (condition, parts) => {
    const report = formatHistogram(ending(`locations [x; 0:EAX] ${condition}`), outcomes, 0);
    for (const part of parts) expect(report).toContain(part);
  });
});
