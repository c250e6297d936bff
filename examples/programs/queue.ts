// A lock-free queue after Michael and Scott, with two producers and a consumer. Only the links and the head need
// to persist: the tail is a hint, which recovery could find again by walking the list.
type Program<T> = Iterable<unknown, T>;

interface Cpu {
  load(address: number): Program<number>;
  store(address: number, value: number): Program<void>;
  cas(address: number, expected: number, value: number): Program<boolean>;
  clwb(address: number): Program<void>;
  sfence(): Program<void>;
}

const HEAD = 0;
const TAIL = 64;
// Nodes are numbered, and each has a line. Node 0 is the first dummy, so a link of 0 means none.
const valueAt = (pm: number, node: number): number => pm + 128 + 64 * node;
const linkAt = (pm: number, node: number): number => valueAt(pm, node) + 8;
const valueFor = (node: number): number => 100 + node;

function* persist(cpu: Cpu, address: number): Program<void> {
  yield* cpu.clwb(address);
  yield* cpu.sfence();
}

function* enqueue(cpu: Cpu, pm: number, node: number): Program<void> {
  yield* cpu.store(valueAt(pm, node), valueFor(node));
  yield* persist(cpu, valueAt(pm, node));
  for (let isLinked = false; !isLinked; ) {
    const tail = yield* cpu.load(pm + TAIL);
    isLinked = yield* cpu.cas(linkAt(pm, tail), 0, node);
    // Whoever moves the tail past a link persists that link first, even if another thread made it.
    yield* persist(cpu, linkAt(pm, tail));
    yield* cpu.cas(pm + TAIL, tail, yield* cpu.load(linkAt(pm, tail)));
  }
}

function* dequeue(cpu: Cpu, pm: number): Program<void> {
  for (;;) {
    const head = yield* cpu.load(pm + HEAD);
    const next = yield* cpu.load(linkAt(pm, head));
    if (next === 0) return;
    if (yield* cpu.cas(pm + HEAD, head, next)) return yield* persist(cpu, pm + HEAD);
  }
}

export default {
  threads: [
    (cpu: Cpu, pm: number): Program<void> => enqueue(cpu, pm, 1),
    (cpu: Cpu, pm: number): Program<void> => enqueue(cpu, pm, 2),
    dequeue,
  ],

  *recover(cpu: Cpu, pm: number): Program<void> {
    let node = yield* cpu.load(linkAt(pm, yield* cpu.load(pm + HEAD)));
    while (node !== 0) {
      const value = yield* cpu.load(valueAt(pm, node));
      if (value !== valueFor(node)) throw new Error(`node ${node} is in the queue without its value`);
      node = yield* cpu.load(linkAt(pm, node));
    }
  },
};
