// Cuts the template as a partial sample may be cut, such as a hemisphere, for the search for a start.

import { vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { Image } from "../core/voxels.js";
import { keepBox } from "../filters/crop.js";
import { characteristicLength, type Mask } from "../filters/masks.js";
import { type MaskMoments, maskMoments } from "../filters/moments.js";
import { type Brain, binaryMask, coarseCopy } from "./brain.js";

export type Side = "left" | "right";

/** A guess at how much of a brain the sample is: `share` of its volume, from the `end` (-1 or 1) of an axis. */
interface Cut {
  readonly axis: number;
  readonly end: number;
  readonly share: number;
}

/** A small copy of the template, cut as the sample may be. */
export interface Part extends MaskMoments {
  readonly image: Image;
  readonly lengthMm: number;
}

const HEMISPHERES: Readonly<Record<Side, Cut>> = {
  left: { axis: 0, end: -1, share: 0.5 },
  right: { axis: 0, end: 1, share: 0.5 },
};
const PARTIAL_CUTS: readonly Cut[] = [-1, 1].flatMap((end) => [
  { axis: 0, end, share: 0.5 },
  { axis: 1, end, share: 0.5 },
  { axis: 1, end, share: 0.78 },
  { axis: 2, end, share: 0.55 },
]);

function boxKept({ size, data }: Mask, { axis, end, share }: Cut): Box {
  const stride = [1, size[0], size[0] * size[1]][axis];
  const planes = new Float64Array(size[axis]);
  for (let at = 0; at < data.length; at++) planes[((at / stride) | 0) % size[axis]] += data[at];
  if (end > 0) planes.reverse();
  let wanted = share * planes.reduce((a, b) => a + b);
  let kept = 0;
  do wanted -= planes[kept++];
  while (wanted > planes[kept] / 2);
  return {
    start: vec3((along) => (along === axis && end > 0 ? size[axis] - kept : 0)),
    size: vec3((along) => (along === axis ? kept : size[along])),
  };
}

function describePart(image: Image, mask: Mask): Part {
  return { image, lengthMm: characteristicLength(mask), ...maskMoments(mask) };
}

/**
 * Lists what the sample may be, the likeliest first: the hemisphere that was named, or else the whole and its main
 * parts.
 */
export function templateParts(template: Brain, side?: Side): Part[] {
  const coarse = coarseCopy(template);
  const mask = binaryMask(coarse);
  const cutBy = (cut: Cut): Part => {
    const box = boxKept(mask, cut);
    return describePart(keepBox(coarse.image, box), keepBox(mask, box));
  };
  return side ? [cutBy(HEMISPHERES[side])] : [describePart(coarse.image, mask), ...PARTIAL_CUTS.map(cutBy)];
}
