/** The geometry of labyrinth, and Lee's algorithm, which a thread runs on its own copy of the grid. */

export const FREE = 0;

/** A cell is a number: along a row first, then from row to row, then from layer to layer. */
export class Maze {
  readonly cells: number;

  constructor(
    readonly width: number,
    private readonly height: number,
    depth: number,
  ) {
    this.cells = width * height * depth;
  }

  neighboursOf(cell: number): number[] {
    const { width, height, cells } = this;
    const [x, y, layer] = [cell % width, Math.floor(cell / width) % height, width * height];
    const steps = [
      x > 0 && cell - 1,
      x < width - 1 && cell + 1,
      y > 0 && cell - width,
      y < height - 1 && cell + width,
      cell >= layer && cell - layer,
      cell + layer < cells && cell + layer,
    ];
    return steps.filter((step) => step !== false);
  }

  /** The free cells of a shortest way between two ends, if there is one, and how many cells the wave reached. */
  route(grid: readonly number[], from: number, to: number): { path: number[] | undefined; reached: number } {
    const cameFrom = new Map<number, number>([[from, from]]);
    for (const cell of cameFrom.keys()) {
      for (const next of this.neighboursOf(cell)) {
        if (next === to) return { path: traceBack(cameFrom, cell, from), reached: cameFrom.size };
        if (grid[next] === FREE && !cameFrom.has(next)) cameFrom.set(next, cell);
      }
    }
    return { path: undefined, reached: cameFrom.size };
  }
}

function traceBack(cameFrom: ReadonlyMap<number, number>, last: number, from: number): number[] {
  const path: number[] = [];
  for (let cell = last; cell !== from; cell = cameFrom.get(cell) as number) path.push(cell);
  return path.reverse();
}
