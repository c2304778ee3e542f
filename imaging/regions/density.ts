import { writeComputed } from "../blocks/computed-image.js";
import { InputError } from "../core/errors.js";
import { IDENTITY, product } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { type Budget, withPool } from "../core/pool/pool.js";
import { writeNew } from "../core/scratch-folder.js";
import { concatShared } from "../core/shared-memory.js";
import type { Image } from "../core/voxels.js";
import { type PointSource, readPoints } from "../io/tables/read-points.js";
import type { PlacedPoints } from "./density-pass.js";
import { voxelsOf } from "./points.js";

export interface DensityOptions extends Budget {
  /** Whether the points are in RAS mm, which is the default, or are indices of the reference's voxels. */
  readonly space?: "physical" | "voxel";
  /** A Parquet table's columns for x, y and z. Default: those three, with or without `pos_` or `centroid_`. */
  readonly columns?: readonly [string, string, string];
  /** Writes the map, of any size, to this new image in place of returning it. */
  readonly output?: string;
}

export interface Density {
  /** The number of points in each voxel. Absent with `output`. */
  readonly image?: Image;
  readonly inside: number;
  /** The points beyond the grid or without a position, which the map leaves out. */
  readonly outside: number;
}

const MAX_VOXELS_IN_MEMORY = 2 ** 29;

async function writeCounts(path: string, grid: Grid, batches: readonly Float64Array[], budget: Budget): Promise<void> {
  const voxels = concatShared(batches, Float64Array);
  const source: PlacedPoints = { size: grid.size, voxels: voxels.sort() };
  const maker = new URL("./density-pass.js", import.meta.url);
  const needs = { efficientBlock: [1, 1, 1], bytesPerThread: 0, bytesHeld: 2 * voxels.byteLength } as const;
  await withPool(budget, (pool) => writeComputed(path, { grid, name: "count", maker, source, ...needs }, pool));
}

/** Hands `add` the voxels of the points that lie in the grid, a batch at a time. */
async function placePoints(
  points: PointSource,
  { size, affine }: Grid,
  { space, columns }: DensityOptions,
  add: (voxels: Float64Array) => void,
): Promise<Density> {
  let [inside, outside] = [0, 0];
  for await (const batch of readPoints(points, columns)) {
    const all = voxelsOf({ size, affine: space === "voxel" ? IDENTITY : affine }, batch, "dropped");
    const voxels = all.filter((voxel) => voxel >= 0);
    inside += voxels.length;
    outside += all.length - voxels.length;
    add(voxels);
  }
  return { inside, outside };
}

/** Counts points in the voxels of a reference grid, such as a volume's level. A point goes to the nearest centre. */
export async function densityFromPoints(
  points: PointSource,
  reference: Grid,
  options: DensityOptions = {},
): Promise<Density> {
  const { space = "physical", output } = options;
  const { size, affine } = reference;
  if (space !== "physical" && space !== "voxel") throw new InputError(`A space is physical or voxel, not "${space}".`);
  if (output) {
    return writeNew(output, async (staged) => {
      const batches: Float64Array[] = [];
      const totals = await placePoints(points, reference, options, (voxels) => batches.push(voxels));
      await writeCounts(staged, { size, affine }, batches, options);
      return totals;
    });
  }
  if (product(size) > MAX_VOXELS_IN_MEMORY) {
    throw new InputError(`A map of ${size.join(" × ")} voxels is too large for memory. Give an output to write it to.`);
  }
  const data = new Float32Array(product(size));
  const totals = await placePoints(points, reference, options, (voxels) => {
    for (const voxel of voxels) data[voxel]++;
  });
  return { image: { size, affine, data }, ...totals };
}
