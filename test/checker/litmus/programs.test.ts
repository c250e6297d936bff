import { describe, expect, it } from 'vitest';
import { finalState, formatState } from '../../../checker/litmus/outcome.js';
import { parseLitmus } from '../../../checker/litmus/parse.js';
import { initialize, readLocations, runThread } from '../../../checker/litmus/programs.js';
import { finished, runInPlace } from '../../../machine/program.js';
import { Rig, TINY } from '../../support/rig.js';
import { allowedStates } from './tso.js';

const parse = (text) => parseLitmus(text, 't.litmus');

function runOnRig(text) {
  const test = parse(text);
  const rig = new Rig(TINY);
  const fenced = (program) =>
    function* (cpu, pm) {
      yield* program(cpu, pm);
      yield* cpu.mfence();
    };
  const registers = [];
  rig.run(fenced((cpu, pm) => initialize(test, cpu, pm)));
  rig.run(
    ...test.threads.map((_, index) =>
      fenced(function* (cpu, pm) {
        registers[index] = yield* runThread(test, index, cpu, pm);
      }),
    ),
  );
  return formatState(
    test,
    finalState(
      test,
      registers,
      rig.result((cpu, pm) => readLocations(test, cpu, pm)),
    ),
  );
}

/** The instructions that a single thread gives to a core on which every load returns 0. */
function issued(code) {
  const calls = [];
  const record = (name) => () => {
    calls.push(name);
    return finished(name === 'cas' || 0);
  };
  const cpu = new Proxy({}, { get: (_, name) => record(name) });
  runInPlace(runThread(parse(`X86_64 T {} P0; ${code};`), 0, cpu, 0));
  return calls.join(' ');
}

describe('one thread on the machine', () => {
  it.each([
    ['x=-5', 'movl (x),%eax', '0:rax=-5;'],
    ['uint64_t 0:rax=-1', 'movl $-1,%eax', '0:rax=4294967295;'],
    ['uint64_t x', 'movq $-1,(x)', '[x]=18446744073709551615;'],
    ['0:rax=0x11223344', 'movb $0,%ah; movb $1,%al', `0:rax=${0x11220001};`],
    ['0:r9=0x10000', 'movw $-1,%r9w', `0:r9=${0x1ffff};`],
    ['uint8_t x=255', 'lock incb (x); sete %bl', '0:rbx=1; [x]=0;'],
    ['x=12', 'addl $3,(x); subl $1,(x); andl $7,(x); orl $9,(x); xorl $2,(x); decl (x)', '[x]=12;'],
    ['x=3; 0:rbx=4', 'xchgl %ebx,(x)', '0:rbx=3; [x]=4;'],
    ['0:rax=1; 0:rbx=2', 'xchg %rax,%rbx', '0:rax=2; 0:rbx=1;'],
    ['x=3; 0:rbx=4', 'lock; xaddl %ebx,(x)', '0:rbx=3; [x]=7;'],
    ['0:rbx=4', 'xadd %rbx,%rbx', '0:rbx=8;'],
    ['x=3; 0:rax=3; 0:rbx=4', 'lock cmpxchgl %ebx,(x); sete %cl', '0:rax=3; 0:rcx=1; [x]=4;'],
    ['x=3; 0:rbx=4', 'lock cmpxchgl (x),%ebx; sete %cl', '0:rax=3; 0:rcx=0; [x]=3;'],
    ['0:rax=-1', 'cmpl $1,%eax; setl %bl; setb %cl; seta %dl', '0:rbx=1; 0:rcx=0; 0:rdx=1;'],
    ['0:rax=0x7fffffff', 'addl $1,%eax; seto %bl; sets %cl; setge %dl', '0:rbx=1; 0:rcx=1; 0:rdx=1;'],
    ['x=7', 'cmpl $1,%eax; incl %edx; cmovc (x),%ebx; cmovnc (x),%ecx', '0:rbx=7; 0:rcx=0;'],
    ['0:rcx=3', 'L: addl $2,(x); decl %ecx; jne L; test %ecx,%ecx; je E; incl (x); E:', '[x]=6;'],
    ['', 'nopl 0(%rax); incl (x); ret; incl (x)', '[x]=1;'],
    ['int *p=&y; y=9', 'movq (p),%rax; xorq %rcx,%rcx; movl (%rax,%rcx,4),%ebx', '0:rax=y; 0:rbx=9;'],
    ['0:rax=5', 'movnti %rax,(x); sfence; movq $x,(y); clwb (y)', '[x]=5; [y]=x;'],
  ])('{%s} %s', (initial, code, state) => {
    const variables = state.replace(/=[^;]*/g, '');
    expect(runOnRig(`X86_64 T {${initial}} P0; ${code}; locations [${variables}]`)).toBe(state);
  });

  it.each([
    ['incl (x)', 'load store'],
    ['cmpxchg %eax,(x)', 'load store'],
    ['lock orl $0,(x)', 'load cas'],
    ['xchg (x),%eax', 'exchange'],
    ['cmpl $0,(x); cmovne (x),%eax', 'load load'],
    ['movnti %eax,(x); clflush (x); clflushopt (x); clwb (x)', 'storeNt clflush clflushopt clwb'],
    ['mfence; sfence; lfence', 'mfence sfence compute'],
    ['movl $3,%eax; L: decl %eax; jnz L', 'compute compute'],
  ])('%s issues %s', (code, calls) => {
    expect(issued(code)).toBe(calls);
  });

  it.each([
    ['movb $1,(x); mov $256,(x)', '256 does not fit in 8 bits'],
    ['L: jmp L', 'the loop at "L" has not ended'],
    ['movq (p),%rax; movq (%rax),%rbx', '0 is not the address of a location'],
    ['movq $x,%rax; movl $1,(x); movb $1,(%rax)', 'mixed-size accesses'],
    ['movq $1,%rax; L: addq %rax,%rax; jmp L', 'the result is too large'],
  ])('%s is refused as it runs', (code, message) => {
    expect(() => issued(code)).toThrow(`t.litmus:1: ${message}`);
  });
});

describe('two threads', () => {
  it('pass a message through a spin loop on the machine', () => {
    const text = `X86 T {} P0 | P1;
      MOV [data],7 | wait: CMP [flag],1 ;
      MOV [flag],1 | JNE wait ;
                   | MOV EAX,[data] ;
      forall 1:EAX=7`;
    expect(runOnRig(text)).toBe('1:EAX=7;');
  });

  it('lose no locked increment on the machine', () => {
    const text = `X86 T {0:ECX=20; 1:ECX=20} P0 | P1;
      L: LOCK INC [x] | L: LOCK; ADD [x],1 ;
      DEC ECX | DEC ECX ;
      JNE L | JNE L ;
      forall x=40`;
    expect(runOnRig(text)).toBe('[x]=40;');
  });

  it('are fenced by a locked comparison that fails', () => {
    const text = (prefix) => `X86 T {a=1; b=1} P0 | P1;
      MOV [x],1 | MOV [y],1 ;
      ${prefix} CMPXCHG [a],ECX | ${prefix} CMPXCHG [b],ECX ;
      MOV EBX,[y] | MOV EBX,[x] ;
      locations [0:EBX; 1:EBX]`;
    expect(allowedStates(parse(text('')))).toContainEqual([0, 0]);
    expect(allowedStates(parse(text('LOCK')))).not.toContainEqual([0, 0]);
  });
});
