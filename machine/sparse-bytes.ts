import { copyBytes } from './bytes.js';
import { lastingBytes } from './slab.js';

/** Small, like the branches, since a fork copies the whole of each that it changes. */
export const PAGE_BYTES = 2048;
const FAN_OUT_BITS = 5;
const FAN_OUT = 1 << FAN_OUT_BITS;
const ZERO_PAGE = new Uint8Array(PAGE_BYTES);
const NO_CHILDREN: Node[] = [];

/** A branch has children and a leaf has a page. Only the `owner` may change either; others copy it first. */
interface Node {
  readonly owner: object;
  readonly children: (Node | undefined)[];
  readonly page: Uint8Array;
}

/** A huge array of bytes that starts as zeros. It is a radix tree of pages, and forks share what is unchanged. */
export class SparseBytes {
  private owner = {};
  private root: Node | undefined = undefined;
  /** Levels of branches above the pages. */
  private height = 0;
  /** The page that was written last. It is ours, so it needs no walk down the tree. */
  private lastNumber = -1;
  private lastPage: Uint8Array = ZERO_PAGE;

  read(offset: number, into: Uint8Array, at = 0, length = into.length - at): void {
    for (let done = 0; done < length; ) {
      const inPage = (offset + done) & (PAGE_BYTES - 1);
      const count = Math.min(length - done, PAGE_BYTES - inPage);
      copyBytes(this.pageAt(offset + done), inPage, into, at + done, count);
      done += count;
    }
  }

  write(offset: number, bytes: Uint8Array, at = 0, length = bytes.length - at): void {
    for (let done = 0; done < length; ) {
      const inPage = (offset + done) & (PAGE_BYTES - 1);
      const count = Math.min(length - done, PAGE_BYTES - inPage);
      copyBytes(bytes, at + done, this.pageToWrite(numberOfPage(offset + done)), inPage, count);
      done += count;
    }
  }

  /** The page that holds this byte. The caller must not change it. */
  pageAt(offset: number): Uint8Array {
    const number = numberOfPage(offset);
    if (number === this.lastNumber) return this.lastPage;
    let node = this.covers(number) ? this.root : undefined;
    for (let level = this.height - 1; level >= 0 && node; level--)
      node = node.children[branchTo(number, level)];
    return node ? node.page : ZERO_PAGE;
  }

  /** An independent copy, in constant time. */
  fork(): SparseBytes {
    const fork = new SparseBytes();
    fork.root = this.root;
    fork.height = this.height;
    this.owner = {};
    this.lastNumber = -1;
    return fork;
  }

  /** The pages that were ever written, in order. The caller must not change them. */
  *pages(node = this.root, level = this.height, first = 0): Generator<{ offset: number; bytes: Uint8Array }> {
    if (node === undefined) return;
    if (level === 0) yield { offset: first * PAGE_BYTES, bytes: node.page };
    for (const [index, child] of node.children.entries()) {
      if (child) yield* this.pages(child, level - 1, first * FAN_OUT + index);
    }
  }

  private covers(number: number): boolean {
    return FAN_OUT_BITS * this.height >= 32 || number >>> (FAN_OUT_BITS * this.height) === 0;
  }

  private pageToWrite(number: number): Uint8Array {
    if (number === this.lastNumber) return this.lastPage;
    for (; !this.covers(number); this.height++) {
      this.root = this.root && { owner: this.owner, children: [this.root], page: ZERO_PAGE };
    }
    this.root = this.own(this.root, this.height);
    let node = this.root;
    for (let level = this.height - 1; level >= 0; level--) {
      const index = branchTo(number, level);
      node.children[index] = this.own(node.children[index], level);
      node = node.children[index];
    }
    this.lastNumber = number;
    this.lastPage = node.page;
    return node.page;
  }

  private own(node: Node | undefined, level: number): Node {
    const { owner } = this;
    if (node?.owner === owner) return node;
    if (level > 0) return { owner, children: node?.children.slice() ?? [], page: ZERO_PAGE };
    const page = lastingBytes(PAGE_BYTES);
    if (node) page.set(node.page);
    return { owner, children: NO_CHILDREN, page };
  }
}

function numberOfPage(offset: number): number {
  return Math.floor(offset / PAGE_BYTES);
}

function branchTo(number: number, level: number): number {
  return (number >>> (FAN_OUT_BITS * level)) & (FAN_OUT - 1);
}
