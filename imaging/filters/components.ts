import type { Mask } from "./masks.js";

/** A stretch of one row. Runs that touch form a tree, whose root holds the totals of the piece. */
interface Run {
  readonly start: number;
  readonly end: number;
  parent: Run | undefined;
  voxels: number;
  /** One bit for each face of the image that it touches. */
  faces: number;
}

function rootOf(run: Run): Run {
  let root = run;
  while (root.parent) {
    root.parent = root.parent.parent ?? root.parent;
    root = root.parent;
  }
  return root;
}

/** Joins the runs of a row to those they touch in a row that lies `gap` voxels earlier. */
function joinRows(row: readonly Run[], earlier: readonly Run[], gap: number): void {
  for (let here = 0, there = 0; here < row.length && there < earlier.length; ) {
    if (row[here].start < earlier[there].end + gap && earlier[there].start + gap < row[here].end) {
      const [joining, root] = [rootOf(row[here]), rootOf(earlier[there])];
      if (joining !== root) {
        joining.parent = root;
        root.voxels += joining.voxels;
        root.faces |= joining.faces;
      }
    }
    if (row[here].end < earlier[there].end + gap) here++;
    else there++;
  }
}

/** The runs of the voxels that hold `value`, joined into 6-connected pieces. */
function runsOf({ size: [nx, ny, nz], data }: Mask, value: number): Run[] {
  const rows: Run[][] = [];
  for (let row = 0; row < ny * nz; row++) {
    const [y, z, first] = [row % ny, Math.floor(row / ny), row * nx];
    const rowFaces = (y === 0 ? 4 : 0) | (y === ny - 1 ? 8 : 0) | (z === 0 ? 16 : 0) | (z === nz - 1 ? 32 : 0);
    const runs: Run[] = [];
    for (let end = first; end < first + nx; end++) {
      if (data[end] !== value) continue;
      const start = end;
      while (end < first + nx && data[end] === value) end++;
      const faces = rowFaces | (start === first ? 1 : 0) | (end === first + nx ? 2 : 0);
      runs.push({ start, end, parent: undefined, voxels: end - start, faces });
    }
    if (y > 0) joinRows(runs, rows[row - 1], nx);
    if (z > 0) joinRows(runs, rows[row - ny], nx * ny);
    rows.push(runs);
  }
  return rows.flat();
}

function repainted({ size, affine, data }: Mask, runs: readonly Run[], value: number): Mask {
  const copy = data.slice();
  for (const { start, end } of runs) copy.fill(value, start, end);
  return { size, affine, data: copy };
}

/** Drops the pieces that are smaller than `share` of the largest. */
export function keepLargePieces(mask: Mask, share: number): Mask {
  const runs = runsOf(mask, 1);
  const largest = runs.reduce((most, { voxels }) => Math.max(most, voxels), 0);
  const specks = runs.filter((run) => rootOf(run).voxels < share * largest);
  return repainted(mask, specks, 0);
}

/** Fills the cavities. One that a single face of the image cuts open, as it may a ventricle, counts too. */
export function fillHoles(mask: Mask): Mask {
  const isEnclosed = ({ faces }: Run): boolean => (faces & (faces - 1)) === 0;
  const holes = runsOf(mask, 0).filter((run) => isEnclosed(rootOf(run)));
  return repainted(mask, holes, 1);
}

/** Keeps the pieces that have a voxel inside `marks`. */
export function keepPiecesIn(mask: Mask, marks: Mask): Mask {
  const runs = runsOf(mask, 1);
  const marked = new Set(runs.filter(({ start, end }) => marks.data.subarray(start, end).includes(1)).map(rootOf));
  return repainted(
    mask,
    runs.filter((run) => !marked.has(rootOf(run))),
    0,
  );
}
