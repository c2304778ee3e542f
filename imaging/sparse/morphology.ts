// Binary dilation, erosion and cropping of sparse volumes.

import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import { SparseBuilder } from "./builder.js";
import { distancesIn } from "./distance.js";
import { brickPlaces, forEachRun, SIDE, type SparseVolume } from "./volume.js";

const MAX_VOXELS_AT_ONCE = 2 ** 21;
const TILE: Vec3 = [2 * SIDE, 2 * SIDE, 2 * SIDE];
/** This factor keeps a voxel at exactly the radius inside the ball, however the spacing rounds. */
export const RADIUS_SLACK = 1 + 1e-5;

/** Dilates by a ball of `radius` µm. */
export function dilate(volume: SparseVolume, radius: number): SparseVolume {
  const { size, spacing } = volume;
  const [, down, deep] = vec3((axis) => Math.floor((radius * RADIUS_SLACK) / spacing[axis]));
  const builder = new SparseBuilder(size, spacing);
  const halfWidths = new Int32Array((down + 1) * (deep + 1)).map((_, at) => {
    const left =
      (radius * RADIUS_SLACK) ** 2 -
      ((at % (down + 1)) * spacing[1]) ** 2 -
      (Math.floor(at / (down + 1)) * spacing[2]) ** 2;
    return left < 0 ? -1 : Math.sqrt(left) / spacing[0];
  });
  forEachRun(volume, wholeBox(volume), (first, end, runY, runZ) => {
    for (let z = Math.max(0, runZ - deep); z <= runZ + deep && z < size[2]; z++) {
      for (let y = Math.max(0, runY - down); y <= runY + down && y < size[1]; y++) {
        const half = halfWidths[Math.abs(y - runY) + (down + 1) * Math.abs(z - runZ)];
        if (half >= 0) builder.addRun(Math.max(0, first - half), Math.min(size[0], end + half), y, z);
      }
    }
  });
  return builder.finish();
}

/** Boxes that cover the foreground within a box. */
function tilesOf(volume: SparseVolume, within: Box): Box[] {
  if (product(within.size) <= MAX_VOXELS_AT_ONCE) return [within];
  const tiling = new Tiling(volume.size, TILE);
  const places = brickPlaces(volume);
  const tiles = new Set<number>();
  for (let at = 0; at < places.length; at += 3) {
    for (const tile of tiling.overlapping({ start: vec3((axis) => SIDE * places[at + axis]), size: [1, 1, 1] }))
      tiles.add(tile);
  }
  return [...tiles].flatMap((tile) => intersectBoxes(tiling.box(tile), within) ?? []);
}

/** Erodes by a ball of `radius` µm. Nothing is taken from the volume's faces, and nothing is kept outside `within`. */
export function erode(volume: SparseVolume, radius: number, within: Box = wholeBox(volume)): SparseVolume {
  const builder = new SparseBuilder(volume.size, volume.spacing);
  for (const box of radius > 0 ? tilesOf(volume, within) : []) {
    builder.addBox(box, distancesIn(volume, box, "background", radius * RADIUS_SLACK ** 2), radius * RADIUS_SLACK);
  }
  return radius > 0 ? builder.finish() : volume;
}

/** A box as a volume of its own, with `padding` voxels of background round it. The box may reach outside. */
export function cutOut(volume: SparseVolume, box: Box, padding: Vec3 = [0, 0, 0]): SparseVolume {
  const builder = new SparseBuilder(
    vec3((axis) => box.size[axis] + 2 * padding[axis]),
    volume.spacing,
  );
  const [dx, dy, dz] = vec3((axis) => padding[axis] - box.start[axis]);
  forEachRun(volume, box, (first, end, y, z) => builder.addRun(first + dx, end + dx, y + dy, z + dz));
  return builder.finish();
}
