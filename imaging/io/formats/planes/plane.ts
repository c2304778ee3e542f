import { InputError } from "../../../core/errors.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import type { Box } from "../../../core/geometry/box.js";
import type { SampleType } from "../../../core/samples.js";
import type { Voxels } from "../../../core/voxels.js";

/** A plane is one 2D image in a TIFF or PNG file. */
export interface Plane {
  readonly path: string;
  /** Its z is 1. */
  readonly size: Vec3;
  readonly type: SampleType;
  /** A pixel has this many values, such as 3 for RGB. */
  readonly samples: number;
  /** No less than this can be decoded at once. */
  readonly decodeUnit: Vec3;
  /** `box` starts at z = 0 and is one voxel deep. */
  fill(box: Box, sample: number, into: Voxels): void;
}

function describe({ size, type, samples }: Plane): string {
  return `${size[0]} × ${size[1]} ${type.name}${samples > 1 ? ` with ${samples} colours` : ""}`;
}

export function expectAlike(plane: Plane, model: Plane): Plane {
  if (describe(plane) === describe(model)) return plane;
  const other = plane.path === model.path ? "its first plane" : model.path;
  throw new InputError(
    `${plane.path}: this holds a plane of ${describe(plane)}, but ${other} is ${describe(model)}. ` +
      "All planes of a volume must be alike.",
  );
}

/** Fills `into` with a box of a stack, plane by plane. */
export function fillFromPlanes(box: Box, into: Voxels, fillPlane: (z: number, area: Box, into: Voxels) => void): void {
  const [width, height, depth] = box.size;
  const area: Box = { start: [box.start[0], box.start[1], 0], size: [width, height, 1] };
  for (let z = 0; z < depth; z++) {
    fillPlane(box.start[2] + z, area, into.subarray(z * width * height, (z + 1) * width * height));
  }
}
