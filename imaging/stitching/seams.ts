import { encode } from "fast-png";
import { applyAffine, invertAffine, product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../core/geometry/box.js";
import { sampledQuantiles } from "../numeric/quantiles.js";
import { moveView, type Stack, type View } from "./fusion/mosaic.js";
import { place } from "./fusion/place.js";
import type { Sampler } from "./fusion/sampler.js";

const MAX_SIDE = 240;
/** This many voxels are shown on either side of the overlap. */
const MARGIN = 12;

/** A plane of the first tile that cuts across the overlap. */
function sliceThrough(first: Box, second: Box, centre?: Vec3): Box {
  const low = vec3((axis) => Math.max(first.start[axis], second.start[axis]));
  const length = vec3(
    (axis) => Math.min(first.start[axis] + first.size[axis], second.start[axis] + second.size[axis]) - low[axis],
  );
  const shares = vec3((axis) => length[axis] / first.size[axis]);
  const across = shares[2] < Math.min(shares[0], shares[1]) ? 1 : 2;
  const size = vec3((axis) => (axis === across ? 1 : Math.min(MAX_SIDE, Math.max(0, length[axis]) + 2 * MARGIN)));
  const start = vec3((axis) => {
    const middle = low[axis] + (length[axis] >> 1);
    const room = Math.max(0, length[axis] - size[axis]) >> 1;
    return middle + Math.max(-room, Math.min(room, Math.round(centre?.[axis] ?? middle) - middle)) - (size[axis] >> 1);
  });
  return { start, size };
}

function toByte(value: number, range: readonly number[]): number {
  return (255 * (value - range[0])) / (range[1] - range[0]);
}

function overlayPng(first: Float32Array, second: Float32Array, { size }: Box, ranges: readonly number[][]): Uint8Array {
  const [width, height] = size[2] === 1 ? size : [size[0], size[2]];
  // Tall seams are turned, so that all of them stack.
  const isTall = height > width;
  const data = new Uint8ClampedArray(3 * width * height);
  for (let at = 0; at < first.length; at++) {
    const pixel = 3 * (isTall ? (at % width) * height + Math.floor(at / width) : at);
    data[pixel] = data[pixel + 2] = toByte(first[at], ranges[0]);
    data[pixel + 1] = toByte(second[at], ranges[1]);
  }
  return encode({ width: isTall ? height : width, height: isTall ? width : height, data, channels: 3 });
}

/**
 * Draws the overlap at the stage's positions and at the new ones, as PNG: the first tile in magenta and the second in
 * green. `shift` is how far the second has moved beside the first, and `centre` the point to show, both in µm.
 */
export async function drawSeam(
  sampler: Sampler,
  [first, second]: readonly View[],
  stack: Stack,
  shift: Vec3,
  centre?: Vec3,
): Promise<Uint8Array[]> {
  const placed = [first, second, moveView(second, shift)].map((view) => place(view, first.affine));
  const point = centre && applyAffine(invertAffine(first.affine), centre);
  const box = sliceThrough(
    placed[0].box,
    (intersectBoxes(placed[0].box, placed[2].box) ? placed[2] : placed[1]).box,
    point,
  );
  const images = placed.map(() => new Float32Array(product(box.size)));
  for (const [at, view] of placed.entries()) await sampler.sample(view, stack, box, images[at]);
  // Each tile is scaled by what it shows in the overlap, so that a difference in gain leaves no tint.
  const shared = Uint8Array.from(images[0], (value, at) => (Number.isNaN(value + images[2][at]) ? 0 : 1));
  const inside = shared.includes(1) ? shared : undefined;
  const ranges = [images[0], images[2]].map((values) => sampledQuantiles(values, [0.005, 0.998], inside));
  return [images[1], images[2]].map((values) => overlayPng(images[0], values, box, ranges));
}
