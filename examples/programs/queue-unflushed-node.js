// The classic bug: a node is linked before it is flushed. The cas is a fence, but a fence alone persists nothing,
// so the link can reach NVM without the node.
const HEAD = 0;
const TAIL = 64;
// Nodes are numbered, and each has a line. Node 0 is the first dummy, so a link of 0 means none.
const valueAt = (pm, node) => pm + 128 + 64 * node;
const linkAt = (pm, node) => valueAt(pm, node) + 8;
const valueFor = (node) => 100 + node;

function* persist(cpu, address) {
  yield* cpu.clwb(address);
  yield* cpu.sfence();
}

function* enqueue(cpu, pm, node) {
  yield* cpu.store(valueAt(pm, node), valueFor(node));
  for (let isLinked = false; !isLinked; ) {
    const tail = yield* cpu.load(pm + TAIL);
    isLinked = yield* cpu.cas(linkAt(pm, tail), 0, node);
    // Whoever moves the tail past a link persists that link first, even if another thread made it.
    yield* persist(cpu, linkAt(pm, tail));
    yield* cpu.cas(pm + TAIL, tail, yield* cpu.load(linkAt(pm, tail)));
  }
  yield* persist(cpu, valueAt(pm, node));
}

function* dequeue(cpu, pm) {
  for (;;) {
    const head = yield* cpu.load(pm + HEAD);
    const next = yield* cpu.load(linkAt(pm, head));
    if (next === 0) return;
    if (yield* cpu.cas(pm + HEAD, head, next)) return yield* persist(cpu, pm + HEAD);
  }
}

export default {
  threads: [(cpu, pm) => enqueue(cpu, pm, 1), (cpu, pm) => enqueue(cpu, pm, 2), dequeue],

  *recover(cpu, pm) {
    let node = yield* cpu.load(linkAt(pm, yield* cpu.load(pm + HEAD)));
    while (node !== 0) {
      const value = yield* cpu.load(valueAt(pm, node));
      if (value !== valueFor(node)) throw new Error(`node ${node} is in the queue without its value`);
      node = yield* cpu.load(linkAt(pm, node));
    }
  },
};
