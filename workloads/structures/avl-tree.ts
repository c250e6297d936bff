/** An AVL tree without parent pointers. A node's `balance` is its height. */
import type { Program } from '../../machine/program.js';
import { NULL, type Ref, type Tx } from '../../runtime/transaction.js';
import { NODE, opposite, SearchTree, type Side, type Step } from './search-tree.js';

export class AvlTree extends SearchTree {
  protected readonly name = 'AVL tree';
  protected readonly derivedField: number = NODE.balance;

  protected derive(_parent: Ref, height: number): number {
    return height;
  }

  protected leafWords(): number[] {
    return [1];
  }

  protected afterInsert(tx: Tx, path: readonly Step[]): Program<void> {
    return retrace(tx, path);
  }

  protected afterRemove(tx: Tx, path: readonly Step[]): Program<void> {
    return retrace(tx, path);
  }

  protected *checkBalance(tx: Tx, node: Ref, _parent: Ref, left: number, right: number): Program<number> {
    const height = 1 + Math.max(left, right);
    if (Math.abs(left - right) > 1)
      yield* this.fail(tx, node, `has subtrees of heights ${left} and ${right}`);
    if ((yield* heightOf(tx, node)) !== height)
      yield* this.fail(tx, node, `does not give its height as ${height}`);
    return height;
  }
}

/** Goes back up, as far as heights change. */
function* retrace(tx: Tx, path: readonly Step[]): Program<void> {
  for (let depth = path.length - 1; depth > 0; depth--) {
    const { node } = path[depth];
    const before = yield* heightOf(tx, node);
    const top = yield* rebalance(tx, node);
    if (top !== node) yield* tx.write(path[depth - 1].node, path[depth - 1].side, top);
    if ((yield* heightOf(tx, top)) === before) return;
  }
}

/** Returns the node that is then at the top of the subtree. */
function* rebalance(tx: Tx, node: Ref): Program<Ref> {
  const lean = (yield* childHeight(tx, node, NODE.left)) - (yield* childHeight(tx, node, NODE.right));
  if (Math.abs(lean) <= 1) {
    yield* updateHeight(tx, node);
    return node;
  }
  const heavy = lean > 0 ? NODE.left : NODE.right;
  const child = yield* tx.read(node, heavy);
  if ((yield* childHeight(tx, child, opposite(heavy))) > (yield* childHeight(tx, child, heavy)))
    yield* tx.write(node, heavy, yield* rotate(tx, child, heavy));
  return yield* rotate(tx, node, opposite(heavy));
}

/** The node goes down on `side`. Returns the child that rises to its place. */
function* rotate(tx: Tx, node: Ref, side: Side): Program<Ref> {
  const risen = yield* tx.read(node, opposite(side));
  yield* tx.write(node, opposite(side), yield* tx.read(risen, side));
  yield* tx.write(risen, side, node);
  yield* updateHeight(tx, node);
  yield* updateHeight(tx, risen);
  return risen;
}

function* updateHeight(tx: Tx, node: Ref): Program<void> {
  const height =
    1 + Math.max(yield* childHeight(tx, node, NODE.left), yield* childHeight(tx, node, NODE.right));
  if (height !== (yield* heightOf(tx, node))) yield* tx.write(node, NODE.balance, height);
}

function* childHeight(tx: Tx, node: Ref, side: Side): Program<number> {
  const child = yield* tx.read(node, side);
  return child === NULL ? 0 : yield* heightOf(tx, child);
}

function heightOf(tx: Tx, node: Ref): Program<number> {
  return tx.read(node, NODE.balance);
}
