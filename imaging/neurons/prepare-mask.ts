import { vec3 } from "../core/geometry/affine.js";
import { SparseBuilder } from "../sparse/builder.js";
import { connectedComponents, fillCavities } from "../sparse/components.js";
import { dilate, erode } from "../sparse/morphology.js";
import type { SparseVolume } from "../sparse/volume.js";
import type { ResolvedSettings } from "./settings.js";
import type { Soma } from "./tree.js";

/** Pieces this small are noise, and bridges between them would make up neurites. */
const MAX_SPECK_VOXELS = 4;

export function withoutSpecks(mask: SparseVolume): SparseVolume {
  const pieces = connectedComponents(mask, "foreground");
  const sizes = new Uint8Array(pieces.count);
  pieces.forEachRun((piece, first, end) => {
    sizes[piece] = Math.min(MAX_SPECK_VOXELS + 1, sizes[piece] + end - first);
  });
  if (sizes.every((size) => size > MAX_SPECK_VOXELS)) return mask;
  const builder = new SparseBuilder(mask.size, mask.spacing);
  pieces.forEachRun((piece, first, end, y, z) => {
    if (sizes[piece] > MAX_SPECK_VOXELS) builder.addRun(first, end, y, z);
  });
  return builder.finish();
}

function paintBall(builder: SparseBuilder, { centre, radius }: Soma): void {
  const { size, spacing } = builder;
  const low = (axis: number, half: number): number => Math.max(0, Math.ceil((centre[axis] - half) / spacing[axis]));
  const end = (axis: number, half: number): number =>
    Math.min(size[axis], Math.floor((centre[axis] + half) / spacing[axis]) + 1);
  const [from, to] = [vec3((axis) => low(axis, radius)), vec3((axis) => end(axis, radius))];
  for (let z = from[2]; z < to[2]; z++) {
    for (let y = from[1]; y < to[1]; y++) {
      const left = radius ** 2 - (y * spacing[1] - centre[1]) ** 2 - (z * spacing[2] - centre[2]) ** 2;
      if (left >= 0) builder.addRun(low(0, Math.sqrt(left)), end(0, Math.sqrt(left)), y, z);
    }
  }
}

function withSomas(mask: SparseVolume, somas: readonly Soma[]): SparseVolume {
  const builder = new SparseBuilder(mask.size, mask.spacing);
  builder.addVolume(mask);
  for (const soma of somas) paintBall(builder, soma);
  return builder.finish();
}

/** Makes the mask that is thinned: the somas are painted in, and cavities are filled. */
export function solidMask(
  mask: SparseVolume,
  somas: readonly Soma[],
  { closesNeurites, closeRadius }: ResolvedSettings,
): SparseVolume {
  const painted = withSomas(mask, somas);
  return fillCavities(closesNeurites ? erode(dilate(painted, closeRadius), closeRadius) : painted);
}
