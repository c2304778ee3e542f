import { composeAffines, product, scaleAndShift, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Level, Volume } from "../../core/volume.js";
import type { Image, Voxels } from "../../core/voxels.js";
import { levelForSpacing, workingLevel } from "../../core/working-level.js";
import { readAveraged } from "./read-averaged.js";

/** A sketch is a small picture of a whole scan, good enough to find its tissue and its shading. */
export interface Sketch extends Image {
  /** It was made from scattered chunks, as the scan has no level that is quick to read whole. */
  readonly isSampled: boolean;
}

const SKETCH_VOXELS = 2 ** 19;
const MAX_CHUNKS = 512;
const MAX_CELLS_PER_AXIS = 48;
const SAMPLES_PER_CELL_SIDE = 8;

/** Returns how many chunks to read along each axis: as many as are affordable, about equally far apart. */
function latticeOver({ size, chunk }: Level, voxels: number): Vec3 {
  const { counts } = new Tiling(size, chunk);
  const affordable = Math.min(MAX_CHUNKS, voxels / product(vec3((axis) => Math.min(size[axis], chunk[axis]))));
  const lattice: [number, number, number] = [1, 1, 1];
  for (;;) {
    const [axis] = [0, 1, 2]
      .filter((along) => lattice[along] < Math.min(counts[along], MAX_CELLS_PER_AXIS))
      .sort((a, b) => size[b] / lattice[b] - size[a] / lattice[a]);
    if (axis === undefined || (product(lattice) / lattice[axis]) * (lattice[axis] + 1) > affordable) return lattice;
    lattice[axis]++;
  }
}

/** Returns the mean of evenly spaced voxels of one of `cells` equal parts of a box's data. */
function cellMean(data: Voxels, size: Vec3, cells: Vec3, cell: Vec3): number {
  const [xs, ys, zs] = size.map((length, axis) =>
    Array.from({ length: SAMPLES_PER_CELL_SIDE }, (_, step) =>
      Math.floor(((cell[axis] + (step + 0.5) / SAMPLES_PER_CELL_SIDE) * length) / cells[axis]),
    ),
  );
  let sum = 0;
  for (const z of zs) {
    for (const y of ys) {
      for (const x of xs) {
        const value = data[x + size[0] * (y + size[1] * z)];
        if (Number.isFinite(value)) sum += value;
      }
    }
  }
  return sum / SAMPLES_PER_CELL_SIDE ** 3;
}

/** Each chunk that is read gives one cell, or a row of them along an axis that it spans, as a plane does. */
async function sampleChunks(volume: Volume, channel: number, voxels: number): Promise<Image> {
  const level = volume.levels.length - 1;
  const stored = volume.levels[level];
  const chunks = new Tiling(stored.size, stored.chunk);
  const lattice = new Tiling(latticeOver(stored, voxels), [1, 1, 1]);
  const cells = new Tiling(
    vec3((axis) => (chunks.counts[axis] === 1 ? Math.min(stored.size[axis], MAX_CELLS_PER_AXIS) : 1)),
    [1, 1, 1],
  );
  const size = vec3((axis) => lattice.size[axis] * cells.size[axis]);
  const data = new Float32Array(product(size));
  for (let node = 0; node < lattice.count; node++) {
    const place = lattice.position(node);
    const start = vec3((axis) => Math.floor(((place[axis] + 0.5) * stored.size[axis]) / lattice.size[axis]));
    const [tile] = chunks.overlapping({ start, size: [1, 1, 1] });
    const box: Box = chunks.box(tile);
    const values = await volume.read({ box, level, channel });
    for (let cell = 0; cell < cells.count; cell++) {
      const [x, y, z] = vec3((axis) => place[axis] + cells.position(cell)[axis]);
      data[x + size[0] * (y + size[1] * z)] = cellMean(values, box.size, cells.size, cells.position(cell));
    }
  }
  const scale = vec3((axis) => stored.size[axis] / size[axis]);
  const toStored = scaleAndShift(
    scale,
    vec3((axis) => (scale[axis] - 1) / 2),
  );
  return { size, affine: composeAffines(stored.affine, toStored), data };
}

/** Decodes about `voxels` voxels at most, however large the scan is. No level finer than `finest` is read. */
export async function sketchOf(
  volume: Volume,
  channel: number,
  { finest, voxels }: { finest: number; voxels: number },
  pool: BlockPool,
): Promise<Sketch> {
  const level = workingLevel(volume.levels, Math.max(finest, levelForSpacing(volume.levels, 0, SKETCH_VOXELS).level));
  const isSampled = product(volume.levels[level.stored].size) > voxels;
  const image = isSampled
    ? await sampleChunks(volume, channel, voxels)
    : await readAveraged(volume, { level, channel }, pool);
  return { ...image, isSampled };
}
