import { composeAffines, IDENTITY, invertAffine, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { gridOfBox, spacingOf } from "../core/geometry/grid.js";
import { orientationOf, orientedAffine, worldAxisOf } from "../core/geometry/orientation.js";
import type { Image, Voxels } from "../core/voxels.js";
import { blankLike, resampleNearest } from "./resample.js";

/** The box may reach outside the image, where it holds 0. */
export function cropImage<Data extends Voxels>(image: Image<Data>, box: Box): Image<Data> {
  const crop = blankLike(image, gridOfBox(image, box));
  const { start, size } = intersectBoxes(box, wholeBox(image)) ?? { start: [0, 0, 0], size: [0, 0, 0] };
  for (let z = start[2]; z < start[2] + size[2]; z++) {
    for (let y = start[1]; y < start[1] + size[1]; y++) {
      const from = start[0] + image.size[0] * (y + image.size[1] * z);
      const to = start[0] - box.start[0] + box.size[0] * (y - box.start[1] + box.size[1] * (z - box.start[2]));
      crop.data.set(image.data.subarray(from, from + size[0]), to);
    }
  }
  return crop;
}

/** The image with zeros outside the box. */
export function keepBox<Data extends Voxels>(image: Image<Data>, box: Box): Image<Data> {
  const { data } = cropImage(cropImage(image, box), { start: vec3((axis) => -box.start[axis]), size: image.size });
  return { size: image.size, affine: image.affine, data };
}

/** Clears the outermost voxels, so that erosion works inwards from the image's faces too. */
export function withoutFaces(mask: Image<Uint8Array>): Image<Uint8Array> {
  return keepBox(mask, { start: [1, 1, 1], size: vec3((axis) => Math.max(0, mask.size[axis] - 2)) });
}

/** The smallest box that holds the mask with a margin, cut to the image. An empty mask gets all of the image. */
export function boxAround(mask: Image<Uint8Array>, marginMm: number = 0): Box {
  const [nx, ny, nz] = mask.size;
  const low = [nx, ny, nz];
  const high = [-1, -1, -1];
  for (let row = 0; row < ny * nz; row++) {
    const line = mask.data.subarray(row * nx, (row + 1) * nx);
    const first = line.indexOf(1);
    if (first < 0) continue;
    for (const [axis, index] of [first, row % ny, Math.floor(row / ny), line.lastIndexOf(1)].entries()) {
      low[axis % 3] = Math.min(low[axis % 3], index);
      high[axis % 3] = Math.max(high[axis % 3], index);
    }
  }
  if (high[0] < 0) return wholeBox(mask);
  const margin = spacingOf(mask).map((spacing) => Math.round(marginMm / spacing));
  const start = vec3((axis) => Math.max(0, low[axis] - margin[axis]));
  return { start, size: vec3((axis) => Math.min(mask.size[axis], high[axis] + margin[axis] + 1) - start[axis]) };
}

/** The same voxels at the same places, stored in the order that is closest to an orientation. */
export function storeAs<Data extends Voxels>(image: Image<Data>, orientation: string): Image<Data> {
  const stored = orientationOf(image.affine);
  if (stored === orientation) return image;
  const [from, to] = [stored, orientation].map((letters) => orientedAffine(letters, [1, 1, 1]));
  const turn = composeAffines(invertAffine(from), to);
  const size = vec3((axis) => image.size[[...stored].map(worldAxisOf).indexOf(worldAxisOf(orientation[axis]))]);
  const start = vec3((axis) => (orientation.includes(stored[axis]) ? 0 : image.size[axis] - 1));
  const toStoredIndex = composeAffines(scaleAndShift([1, 1, 1], start), turn);
  const { data } = resampleNearest({ ...image, affine: IDENTITY }, { size, affine: toStoredIndex });
  return { size, affine: composeAffines(image.affine, toStoredIndex), data };
}
