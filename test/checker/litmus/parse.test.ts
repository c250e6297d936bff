import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatState, satisfies } from '../../../checker/litmus/outcome.js';
import { parseLitmus } from '../../../checker/litmus/parse.js';
import { InputError } from '../../../machine/errors.js';
import { allowedStates } from './tso.js';

const parse = (text) => parseLitmus(text, 't.litmus');

const PLAIN = String.raw`X86 T
{ x=0; }
P0 | P1 ;
MOV [x],$1 | MOV EAX,[x] ;
exists (1:EAX=1 /\ x=1)
`;

const TYPED = String.raw`X86_64 U
{ uint64_t x=0x10; int *p=&y; 0:rsi=x; }
P0 | P1 ;
L: lock; xaddq %rax,0(%rsi) | movq (p),%rbx ;
jne L | cmpl $-1,(%rbx) ;
locations [p;] filter (y=0) forall (0:rax=16 => ~[x]!=16 \/ 1:rbx=y)
`;

describe('spellings', () => {
  it.each([
    ['CRLF and a byte-order mark', `\uFEFF${PLAIN.replaceAll('\n', '\r\n')}`],
    ['lower case', PLAIN.toLowerCase()],
    ['capital keywords', PLAIN.replace('exists', 'EXISTS')],
    ['stray spaces', `\n  ${PLAIN.replace(/[[\],:=$;]/g, ' $&\t')}`],
    ['an alias, a sentence and keys', PLAIN.replace('T\n', 'T (Tee) "a { b"\nCycle=Rfe {x}\nRelax=\n')],
    ['nested comments', `(* a *)${PLAIN.replace('MOV EAX', '(* | (* ; *) exists *) MOV EAX')}// end`],
    ['old immediates and threads', PLAIN.replace('$1', '1').replace('1:EAX', 'P1:EAX').replace('; }', '};')],
    ['final and with', `${PLAIN.replace('exists', 'final')}; with x86-tso: ~ exists; default: forall;`],
    ['a bare proposition', PLAIN.replace('exists', '')],
    ['trailers', `${PLAIN}<< show 0 >> and more <<`],
    ['a trailer before the condition', PLAIN.replace('exists', '<< show 0 >> exists')],
    ['no last semicolon', PLAIN.replace('[x] ;', '[x]')],
    ['a keyword for the width', PLAIN.replace('[x],$1', 'dword ptr [x],0x1')],
    ['addresses in registers', PLAIN.replace('x=0', '0:ESI=x').replace('[x],$1', '[ESI],$1')],
    ['AT&T order', PLAIN.replace('X86', 'X86_64').replace(/MOV.*;/, 'movl $1,(x) | movl (x),%eax ;')],
  ])('%s', (_, text) => {
    const test = parse(text);
    const states = allowedStates(test).map((state) => [
      formatState(test, state).toLowerCase(),
      satisfies(test, state),
    ]);
    expect(test.name.toUpperCase()).toBe('T');
    expect(test.condition.quantifier).toBe('exists');
    expect(states.sort()).toEqual([
      ['1:eax=0; [x]=1;', false],
      ['1:eax=1; [x]=1;', true],
    ]);
  });

  it.each([
    ['~exists x=1', '~exists'],
    ['~ exists x=1', '~exists'],
    ['not exists x=1', '~exists'],
    ['forall x=1', 'forall'],
    ['', 'forall'],
  ])('the quantifier of "%s"', (condition, quantifier) => {
    const test = parse(`X86 T {} P0; MOV [x],1; ${condition}`);
    expect(test.condition.quantifier).toBe(quantifier);
    expect(satisfies(test, [1])).toBe(true);
  });
});

describe('refusals', () => {
  it.each([
    [PLAIN, '', '1: a litmus test starts with'],
    ['X86', 'PPC', '1: unsupported architecture "PPC"'],
    [' T', '', "1: expected the test's name"],
    ['{', '', '1: no initial state'],
    ['x=0', 'float x', '2: unknown type "float"'],
    ['x=0', 'int x[2]', '2: arrays are not supported'],
    ['x=0', '%r=x', '2: symbolic registers'],
    ['x=0', '2:EAX=1', '2: there is no thread P2'],
    ['x=0', 'x=0x100000000', '2: "x" is used with 32 bits'],
    ['x=0', 'x=0x7fffffffffffffff', '2: 0x7fffffffffffffff is too large'],
    ['P1', 'P2', '3: expected the heading "P1"'],
    ['MOV [x],$1', 'movs', '4: unknown instruction "movs"'],
    ['MOV [x],$1', 'MOV [x],[y]', '4: "MOV" takes'],
    ['MOV [x],$1', 'MOV [x],XMM0', '4: unknown register "XMM0"'],
    ['MOV [x],$1', 'MOV EAX,BL', '4: the registers differ'],
    ['MOV [x],$1', 'MOV AL,256', '4: 256 does not fit in 8 bits'],
    ['MOV [x],$1', 'MOVB [x],1', '4: mixed-size accesses are not supported: "x"'],
    ['MOV [x],$1', 'MOV [x+4],1', '4: this address is not that of a location'],
    ['MOV [x],$1', 'LOCK MOV [x],1', '4: "lock" needs'],
    ['MOV [x],$1', 'JMP out', '4: unknown label "out"'],
    ['MOV [x],$1', 'a: a:', '4: the label "a" appears twice'],
    ['MOV [x],$1 |', '', '4: this row needs one cell for each thread'],
    ['MOV [x],$1', '(* open', '4: this comment has no closing'],
    ['1:EAX', 'EAX', '5: the register "EAX" needs its thread'],
    ['x=1)', 'x=1) x=2', '5: expected the end of the condition'],
    ['x=1)', '('.repeat(10_000), '5: the condition is nested'],
  ])('case %#', (part, replacement, message) => {
    const attempt = () => parse(PLAIN.replace(part, () => replacement));
    expect(attempt).toThrow(InputError);
    expect(attempt).toThrow(`t.litmus:${message}`);
  });

  it('answers a damaged file with a test or an error that names a line', () => {
    const split = (text) => text.match(/\w+|\W/g);
    const pieces = [...split(PLAIN + TYPED), '', '', '(*', '<<', '"', 'constructor', '\0', '9'.repeat(30)];
    const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...pieces)), { minLength: 1, maxLength: 3 });
    const answers = { parsed: 0, refused: 0 };
    const property = fc.property(fc.constantFrom(PLAIN, TYPED), edits, (text, changes) => {
      const parts = split(text);
      for (const [at, piece] of changes) parts[at % parts.length] = piece;
      try {
        parse(parts.join(''));
        answers.parsed++;
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        expect(error.message).toMatch(/^t\.litmus:\d+: /);
        answers.refused++;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 4000 });
    expect(Math.min(answers.parsed, answers.refused)).toBeGreaterThan(100);
  });
});
