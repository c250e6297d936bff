import { finalState, passesFilter } from '../../../checker/litmus/outcome.js';
import { initialize, readLocations, runThread } from '../../../checker/litmus/programs.js';

/** A Cpu whose instructions only announce themselves, so that a model can answer them. */
const ASKING_CPU = Object.fromEntries(
  ['load', 'store', 'exchange', 'cas', 'mfence', 'sfence', 'compute'].map((kind) => [
    kind,
    function* (address, ...values) {
      return yield { kind, address, values };
    },
  ]),
);

function runAlone(program, memory) {
  let step = program.next();
  while (!step.done) {
    const { kind, address, values } = step.value;
    if (kind === 'store') memory[address / 64] = values[0];
    step = program.next(memory[address / 64]);
  }
  return step.value;
}

/** A generator cannot be copied, so a thread's state is the answers that it has had, and is replayed. */
function threadState(test, index, answers) {
  const program = runThread(test, index, ASKING_CPU, 0);
  let step = program.next();
  for (const answer of answers) step = program.next(answer);
  const successors = new Map();
  const after = (answer) => {
    if (!successors.has(answer)) successors.set(answer, threadState(test, index, [...answers, answer]));
    return successors.get(answer);
  };
  return { ...step, key: answers.join(), after };
}

/** The thread's next instruction under x86-TSO, unless it must wait for its store buffer. */
function issue({ thread, buffer }, memory) {
  const { kind, address, values } = thread.value;
  const at = address / 64;
  const next = (answer, changes = {}) => ({ thread: thread.after(answer), buffer, memory, ...changes });
  if (kind === 'load') return next(buffer.findLast(([other]) => other === at)?.[1] ?? memory[at]);
  if (kind === 'store') return next(0, { buffer: [...buffer, [at, values[0]]] });
  if (kind === 'sfence' || kind === 'compute') return next(0);
  if (buffer.length > 0) return undefined;
  if (kind === 'mfence') return next(0);
  if (kind === 'exchange') return next(memory[at], { memory: memory.with(at, values[0]) });
  return memory[at] === values[0] ? next(true, { memory: memory.with(at, values[1]) }) : next(false);
}

function drain({ thread, buffer: [[at, value], ...buffer] }, memory) {
  return { thread, buffer, memory: memory.with(at, value) };
}

/** Every final state that x86-TSO allows a test without loops, found by running the real programs. */
export function allowedStates(test) {
  const seen = new Set();
  const states = new Map();
  const visit = (cores, memory) => {
    const key = `${cores.map(({ thread, buffer }) => `${thread.key}/${buffer.length}`).join(' ')} ${memory}`;
    if (seen.has(key)) return;
    seen.add(key);
    if (cores.every(({ thread, buffer }) => thread.done && buffer.length === 0)) {
      const registers = cores.map(({ thread }) => thread.value);
      const state = finalState(test, registers, runAlone(readLocations(test, ASKING_CPU, 0), memory));
      if (passesFilter(test, state)) states.set(state.join(), state);
    }
    cores.forEach((core, index) => {
      const moves = [!core.thread.done && issue(core, memory), core.buffer.length > 0 && drain(core, memory)];
      for (const move of moves) if (move) visit(cores.with(index, move), move.memory);
    });
  };
  const memory = [];
  runAlone(initialize(test, ASKING_CPU, 0), memory);
  visit(
    test.threads.map((_, index) => ({ thread: threadState(test, index, []), buffer: [] })),
    memory,
  );
  return [...states.values()];
}
