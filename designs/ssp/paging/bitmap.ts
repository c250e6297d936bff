/** One bit for each line of a page, as two unsigned 32-bit halves. A 0 stands for the frame P0, and a 1 for P1. */
export type Bitmap = readonly number[];

export const EMPTY: Bitmap = [0, 0];

export function bitAt(bitmap: Bitmap, index: number): boolean {
  return ((bitmap[index >> 5] >>> (index & 31)) & 1) === 1;
}

export function withBit(bitmap: Bitmap, index: number, value: boolean): Bitmap {
  if (bitAt(bitmap, index) === value) return bitmap;
  return xor(bitmap, index < 32 ? [1 << index, 0] : [0, 1 << (index - 32)]);
}

export function xor(a: Bitmap, b: Bitmap): Bitmap {
  return [(a[0] ^ b[0]) >>> 0, (a[1] ^ b[1]) >>> 0];
}

export function isEmpty(bitmap: Bitmap): boolean {
  return bitmap[0] === 0 && bitmap[1] === 0;
}

/** The lines, among a page's, whose bits have this value. */
export function indexesOf(bitmap: Bitmap, value: boolean, pageLines: number): number[] {
  const indexes: number[] = [];
  for (let index = 0; index < pageLines; index++) if (bitAt(bitmap, index) === value) indexes.push(index);
  return indexes;
}

/** Whether consolidation keeps P1. On a tie it keeps P0, and the page table need not change. */
export function favoursP1(committed: Bitmap, pageLines: number): boolean {
  return 2 * indexesOf(committed, true, pageLines).length > pageLines;
}
