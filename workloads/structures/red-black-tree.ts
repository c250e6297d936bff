/** A red-black tree with parent pointers. A node's `balance` is its colour; NULL and the store itself are black. */
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import { NODE, opposite, SearchTree, type Side, type Step } from './search-tree.js';

const BLACK = 0;
const RED = 1;

export class RedBlackTree extends SearchTree {
  protected readonly name = 'red-black tree';
  /** Not the colour: a shape can be coloured in several ways. */
  protected readonly derivedField: number = NODE.parent;

  protected derive(parent: Ref): number {
    return parent;
  }

  protected leafWords(parent: Ref): number[] {
    return [RED, parent];
  }

  protected *afterInsert(tx: Tx, [{ node: tree }]: readonly Step[], leaf: Ref): Program<void> {
    for (let node = leaf; ; ) {
      const parent = yield* tx.read(node, NODE.parent);
      if (parent === tree) return yield* paint(tx, node, BLACK);
      if (!(yield* isRed(tx, parent))) return;
      const grandparent = yield* tx.read(parent, NODE.parent);
      const side = yield* sideOf(tx, grandparent, parent);
      const uncle = yield* tx.read(grandparent, opposite(side));
      yield* paint(tx, grandparent, RED);
      if (!(yield* isRed(tx, uncle))) {
        if ((yield* sideOf(tx, parent, node)) !== side) yield* rotate(tx, parent, side);
        return yield* paint(tx, yield* rotate(tx, grandparent, opposite(side)), BLACK);
      }
      yield* paint(tx, parent, BLACK);
      yield* paint(tx, uncle, BLACK);
      node = grandparent;
    }
  }

  protected *afterRemove(tx: Tx, path: readonly Step[], victim: Ref, heir: Ref): Program<void> {
    if (heir !== NULL) {
      // An only child is red, under a black parent.
      yield* tx.write(heir, NODE.parent, path[path.length - 1].node);
      return yield* paint(tx, heir, BLACK);
    }
    if (yield* isRed(tx, victim)) return;
    for (const { node, side } of path.slice(1).reverse()) if (yield* restoreBlack(tx, node, side)) return;
  }

  /** Returns the black height. */
  protected *checkBalance(tx: Tx, node: Ref, parent: Ref, left: number, right: number): Program<number> {
    if ((yield* tx.read(node, NODE.parent)) !== parent) yield* this.fail(tx, node, 'names the wrong parent');
    if (left !== right) yield* this.fail(tx, node, `has black heights of ${left} and ${right} below it`);
    if (!(yield* isRed(tx, node))) return left + 1;
    if ((yield* tx.read(parent, NODE.parent)) === NULL) yield* this.fail(tx, node, 'is a red root');
    if (yield* isRed(tx, parent)) yield* this.fail(tx, node, 'is red, and so is its parent');
    return left;
  }
}

/** The subtree on `side` is one black node short. Returns false if the whole of `parent`'s is now short instead. */
function* restoreBlack(tx: Tx, parent: Ref, side: Side): Program<boolean> {
  let sibling = yield* tx.read(parent, opposite(side));
  if (yield* isRed(tx, sibling)) {
    yield* paint(tx, yield* rotate(tx, parent, side), BLACK);
    yield* paint(tx, parent, RED);
    sibling = yield* tx.read(parent, opposite(side));
  }
  const isParentRed = yield* isRed(tx, parent);
  if (isParentRed) yield* paint(tx, parent, BLACK);
  let far = yield* tx.read(sibling, opposite(side));
  if (!(yield* isRed(tx, far))) {
    if (!(yield* isRed(tx, yield* tx.read(sibling, side)))) {
      yield* paint(tx, sibling, RED);
      return isParentRed;
    }
    far = sibling;
    yield* rotate(tx, sibling, opposite(side));
  }
  yield* paint(tx, far, BLACK);
  yield* paint(tx, yield* rotate(tx, parent, side), isParentRed ? RED : BLACK);
  return true;
}

/** The node goes down on `side`. Returns the child that rises to its place. */
function* rotate(tx: Tx, node: Ref, side: Side): Program<Ref> {
  const parent = yield* tx.read(node, NODE.parent);
  const risen = yield* tx.read(node, opposite(side));
  yield* link(tx, node, opposite(side), yield* tx.read(risen, side));
  yield* link(tx, parent, yield* sideOf(tx, parent, node), risen);
  yield* link(tx, risen, side, node);
  return risen;
}

function* link(tx: Tx, parent: Ref, side: Side, child: Ref): Program<void> {
  yield* tx.write(parent, side, child);
  if (child !== NULL) yield* tx.write(child, NODE.parent, parent);
}

function* sideOf(tx: Tx, parent: Ref, child: Ref): Program<Side> {
  return (yield* tx.read(parent, NODE.left)) === child ? NODE.left : NODE.right;
}

function* isRed(tx: Tx, node: Ref): Program<boolean> {
  return node !== NULL && (yield* tx.read(node, NODE.balance)) === RED;
}

function paint(tx: Tx, node: Ref, colour: number): Program<void> {
  return tx.write(node, NODE.balance, colour);
}
