import { InputError } from "../../core/errors.js";
import type { Points } from "../../core/geometry/affine.js";
import { composeAffines, invertAffine, product } from "../../core/geometry/affine.js";
import { voxelVolumeOf } from "../../core/geometry/grid.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { ColumnType } from "../../io/tables/parquet-write.js";
import { lowerBound } from "../../numeric/binary-search.js";
import type { RunMask } from "../../objects/find-objects.js";
import { runBytes } from "../../objects/label-blocks.js";
import type { OverlapSetup } from "./overlap-pass.js";
import { UniformGrid } from "./uniform-grid.js";

/** One stain's objects are listed in the order of its table. */
export interface StainObjects {
  readonly mask: RunMask;
  readonly centres: Points;
  readonly nvoxels: Float64Array;
}

/** A pair is two objects, one of each stain, that share a voxel or are near each other. */
export interface Pairs {
  /** The keys ascend. Each is the first stain's object times the number of the second's, plus the second's object. */
  readonly keys: Float64Array;
  /** The overlaps are in mm³. */
  readonly overlaps: Float64Array;
  readonly distanceUm: number | undefined;
}

export const PAIR_COLUMNS = {
  object_id_a: "integer",
  object_id_b: "integer",
  nvoxels_a: "integer",
  nvoxels_b: "integer",
  radius_a: "double",
  radius_b: "double",
  distance: "double",
  overlapratio: "double",
  is_near: "integer",
  overlap_volume: "double",
  overlap_fraction_a: "double",
  overlap_fraction_b: "double",
  pos_coloc_x: "double",
  pos_coloc_y: "double",
  pos_coloc_z: "double",
} as const satisfies Record<string, ColumnType>;

export type PairBatch = Record<keyof typeof PAIR_COLUMNS, Float64Array>;

const ROWS_PER_BATCH = 100_000;
/**
 * A pair claims this many bytes of the budget, so that pairs take only a share of it, with room to grow and to sort.
 */
const BUDGET_PER_PAIR = 64;
/** Centroids at just the distance are near, however their positions were rounded. */
const SLACK = 1 + 1e-6;

function equivalentRadius(objects: StainObjects): (object: number) => number {
  const scale = (3 * voxelVolumeOf(objects.mask.grid)) / (4 * Math.PI);
  return (object) => Math.cbrt(scale * objects.nvoxels[object]);
}

function distanceBetween({ centres: p }: StainObjects, a: number, { centres: q }: StainObjects, b: number): number {
  return Math.sqrt((p[0][a] - q[0][b]) ** 2 + (p[1][a] - q[1][b]) ** 2 + (p[2][a] - q[2][b]) ** 2);
}

function nearLimit(radii: number, distanceUm: number | undefined): number {
  return SLACK * (distanceUm === undefined ? radii : distanceUm / 1000);
}

/** Each object looks for partners no larger than itself, so one large object costs one large search. */
function findNear(
  ours: StainObjects,
  theirs: StainObjects,
  distanceUm: number | undefined,
  found: (our: number, their: number) => void,
): void {
  const index = new UniformGrid(theirs.centres);
  const [ourRadius, theirRadius] = [equivalentRadius(ours), equivalentRadius(theirs)];
  const [x, y, z] = ours.centres;
  for (let our = 0; our < x.length; our++) {
    const radius = ourRadius(our);
    const farthest = nearLimit(2 * radius, distanceUm);
    index.around(x[our], y[our], z[our], farthest, (their) => {
      const distance = distanceBetween(ours, our, theirs, their);
      if (distance <= farthest && distance <= nearLimit(radius + theirRadius(their), distanceUm)) found(our, their);
    });
  }
}

/** Gives triples of an object of `a`, one of `b`, and a count of the finer grid's voxels. */
async function findOverlaps(a: StainObjects, b: StainObjects, pool: BlockPool): Promise<Int32Array[]> {
  const isSwapped = SLACK * voxelVolumeOf(b.mask.grid) < voxelVolumeOf(a.mask.grid);
  const [fine, other] = isSwapped ? [b.mask, a.mask] : [a.mask, b.mask];
  const blocks = [...fine.store.files.keys()].filter((block) => fine.store.files[block] >= 0);
  const found: Int32Array[] = [];
  await pool.run<OverlapSetup, number, Int32Array>(
    {
      activity: "Overlapping the stains",
      module: new URL("./overlap-pass.js", import.meta.url),
      setup: { fine, other, toOther: composeAffines(invertAffine(other.grid.affine), fine.grid.affine) },
      count: blocks.length,
      task: (index) => blocks[index],
      bytesPerThread: runBytes(fine.store) + 8 * product(fine.store.blockSize),
      bytesHeld: 8 * (a.nvoxels.byteLength + b.nvoxels.byteLength),
    },
    (triples) => {
      for (let at = 0; isSwapped && at < triples.length; at += 3)
        [triples[at], triples[at + 1]] = [triples[at + 1], triples[at]];
      found.push(triples);
    },
  );
  return found;
}

/** Objects are near when their centroids are within `distanceUm`, or by default within the sum of their radii. */
export async function findPairs(
  a: StainObjects,
  b: StainObjects,
  distanceUm: number | undefined,
  pool: BlockPool,
): Promise<Pairs> {
  const limit = Math.floor(pool.memoryBytes / BUDGET_PER_PAIR);
  let [all, filled] = [new Float64Array(1024), 0];
  const add = (ours: number, theirs: number): void => {
    if (filled === limit) {
      throw new InputError(
        `Over ${limit.toLocaleString("en")} pairs of objects overlap or are near, more than the allowed memory holds. ` +
          "Choose a shorter distance, or allow more memory.",
      );
    }
    if (filled === all.length) {
      const earlier = all;
      all = new Float64Array(Math.min(limit, 2 * filled));
      all.set(earlier);
    }
    all[filled++] = ours * b.nvoxels.length + theirs;
  };
  const overlapping = await findOverlaps(a, b, pool);
  for (const triples of overlapping) for (let at = 0; at < triples.length; at += 3) add(triples[at], triples[at + 1]);
  findNear(a, b, distanceUm, add);
  if (distanceUm === undefined) findNear(b, a, distanceUm, (theirs, ours) => add(ours, theirs));
  all.subarray(0, filled).sort();
  let distinct = 0;
  for (let at = 0; at < filled; at++) if (at === 0 || all[at] !== all[distinct - 1]) all[distinct++] = all[at];
  const keys = all.subarray(0, distinct);
  const overlaps = new Float64Array(distinct);
  for (const triples of overlapping) {
    for (let at = 0; at < triples.length; at += 3)
      overlaps[lowerBound(keys, triples[at] * b.nvoxels.length + triples[at + 1])] += triples[at + 2];
  }
  const voxelVolume = Math.min(voxelVolumeOf(a.mask.grid), voxelVolumeOf(b.mask.grid));
  for (let at = 0; at < distinct; at++) overlaps[at] *= voxelVolume;
  return { keys, overlaps, distanceUm };
}

export function* pairBatches(
  a: StainObjects,
  b: StainObjects,
  { keys, overlaps, distanceUm }: Pairs,
): Generator<PairBatch> {
  for (let first = 0; first < keys.length; first += ROWS_PER_BATCH) {
    const batch = keys.subarray(first, first + ROWS_PER_BATCH);
    const [ours, theirs] = [
      batch.map((key) => Math.floor(key / b.nvoxels.length)),
      batch.map((key) => key % b.nvoxels.length),
    ];
    const [radius_a, radius_b] = [ours.map(equivalentRadius(a)), theirs.map(equivalentRadius(b))];
    const distance = ours.map((our, row) => distanceBetween(a, our, b, theirs[row]));
    const overlap_volume = overlaps.slice(first, first + batch.length);
    const shareOf = ({ nvoxels, mask }: StainObjects, objects: Float64Array): Float64Array => {
      const voxelVolume = voxelVolumeOf(mask.grid);
      return objects.map((object, row) => Math.min(1, overlap_volume[row] / (nvoxels[object] * voxelVolume)));
    };
    const midpoint = (axis: number): Float64Array =>
      ours.map((our, row) => (a.centres[axis][our] + b.centres[axis][theirs[row]]) / 2);
    yield {
      object_id_a: ours.map((object) => object + 1),
      object_id_b: theirs.map((object) => object + 1),
      nvoxels_a: ours.map((object) => a.nvoxels[object]),
      nvoxels_b: theirs.map((object) => b.nvoxels[object]),
      radius_a,
      radius_b,
      distance,
      overlapratio: distance.map((apart, row) => Math.max(0, 1 - apart / (radius_a[row] + radius_b[row]))),
      is_near: distance.map((apart, row) => Number(apart <= nearLimit(radius_a[row] + radius_b[row], distanceUm))),
      overlap_volume,
      overlap_fraction_a: shareOf(a, ours),
      overlap_fraction_b: shareOf(b, theirs),
      pos_coloc_x: midpoint(0),
      pos_coloc_y: midpoint(1),
      pos_coloc_z: midpoint(2),
    };
  }
}
