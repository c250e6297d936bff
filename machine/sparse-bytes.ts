import { copyBytes } from './bytes.js';

export const PAGE_BYTES = 4096;
const FAN_OUT_BITS = 8;
const FAN_OUT = 1 << FAN_OUT_BITS;
const ZERO_PAGE = new Uint8Array(PAGE_BYTES);

/** A branch has children and a leaf has a page. Only the `owner` may change either; others copy it first. */
interface Node {
  readonly owner: object;
  readonly children: (Node | undefined)[];
  readonly page: Uint8Array;
}

/** A huge array of bytes that starts as zeros. It is a radix tree of pages, and forks share what is unchanged. */
export class SparseBytes {
  private owner = {};
  private root: Node | undefined;
  /** Levels of branches above the pages. */
  private height = 0;

  read(offset: number, into: Uint8Array, at = 0, length = into.length - at): void {
    for (let done = 0; done < length; ) {
      const inPage = (offset + done) & (PAGE_BYTES - 1);
      const count = Math.min(length - done, PAGE_BYTES - inPage);
      copyBytes(this.pageToRead(Math.floor((offset + done) / PAGE_BYTES)), inPage, into, at + done, count);
      done += count;
    }
  }

  write(offset: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      const inPage = (offset + done) & (PAGE_BYTES - 1);
      const count = Math.min(bytes.length - done, PAGE_BYTES - inPage);
      const page = this.pageToWrite(Math.floor((offset + done) / PAGE_BYTES));
      if (count === bytes.length) page.set(bytes, inPage);
      else copyBytes(bytes, done, page, inPage, count);
      done += count;
    }
  }

  /** An independent copy, in constant time. */
  fork(): SparseBytes {
    const fork = new SparseBytes();
    fork.root = this.root;
    fork.height = this.height;
    this.owner = {};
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

  private covers(pageNumber: number): boolean {
    return this.height >= 4 || pageNumber >>> (FAN_OUT_BITS * this.height) === 0;
  }

  private pageToRead(pageNumber: number): Uint8Array {
    let node = this.covers(pageNumber) ? this.root : undefined;
    for (let level = this.height - 1; level >= 0 && node; level--) {
      node = node.children[(pageNumber >>> (FAN_OUT_BITS * level)) & (FAN_OUT - 1)];
    }
    return node ? node.page : ZERO_PAGE;
  }

  private pageToWrite(pageNumber: number): Uint8Array {
    for (; !this.covers(pageNumber); this.height++) {
      this.root = { owner: this.owner, children: [this.root], page: ZERO_PAGE };
    }
    this.root = this.own(this.root, this.height);
    let node = this.root;
    for (let level = this.height - 1; level >= 0; level--) {
      const index = (pageNumber >>> (FAN_OUT_BITS * level)) & (FAN_OUT - 1);
      node.children[index] = this.own(node.children[index], level);
      node = node.children[index];
    }
    return node.page;
  }

  private own(node: Node | undefined, level: number): Node {
    if (node?.owner === this.owner) return node;
    const page = level === 0 ? (node?.page ?? ZERO_PAGE).slice() : ZERO_PAGE;
    return { owner: this.owner, children: node?.children.slice() ?? [], page };
  }
}
