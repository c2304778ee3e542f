import { type Grid, spacingOf } from "../../core/geometry/grid.js";
import { orientationOf } from "../../core/geometry/orientation.js";
import type { Image } from "../../core/voxels.js";
import { storeAs, withoutFaces } from "../../filters/crop.js";
import { erode } from "../../filters/dilate.js";
import { gaussianBlur } from "../../filters/gaussian.js";
import { characteristicLength, invertMask, type Mask, maskAbove, maskWhere } from "../../filters/masks.js";
import { resampleLinear } from "../../filters/resample.js";
import { fillHoles, keepLargeComponents } from "../../sparse/dense-components.js";

/** Outlines are drawn on a copy of at most about this many voxels. */
export const OUTLINE_VOXELS = 400_000;
/**
 * The glow around a brain is taken off to this depth at most: so many voxels, or characteristic lengths if that is
 * more.
 */
const GLOW_DEPTH = { voxels: 2, lengths: 0.04 };
/** The edge lies this far from the brightness of the medium to that of the tissue beside it. */
const EDGE_HEIGHT = 0.4;
/** Taking off the glow can leave islands. Those under this share of the brain are dropped. */
const MIN_ISLAND_SHARE = 0.01;

/** The mean brightness of the nearby voxels of `region`. */
function nearbyMean(image: Image, region: Mask, sigmaVoxels: number): Float32Array {
  const blur = (data: Float32Array): Float32Array =>
    gaussianBlur({ ...image, data }, [sigmaVoxels, sigmaVoxels, sigmaVoxels]).data;
  const values = new Float32Array(region.data);
  const weights = blur(values);
  for (let at = 0; at < values.length; at++) values[at] *= image.data[at];
  const means = blur(values);
  for (let at = 0; at < means.length; at++) means[at] /= weights[at];
  return means;
}

/**
 * A threshold low enough for the dimmest tissue also takes in the glow around the brightest. This moves the edge of a
 * `rough` mask of `image` to where the brightness really falls, and draws the result on `grid`.
 */
export function refineOutline(grid: Grid, image: Image, rough: Mask): Mask {
  const [spacing] = spacingOf(image);
  const depth = Math.max(GLOW_DEPTH.voxels * spacing, GLOW_DEPTH.lengths * characteristicLength(rough));
  const core = erode(withoutFaces(rough), depth);
  const sigma = (0.75 * depth) / spacing;
  const [tissue, medium] = [core, invertMask(rough)].map((region) => nearbyMean(image, region, sigma));
  // Far from any core or medium the height is NaN, and the voxel stays.
  const heightAt = (at: number): number => (image.data[at] - medium[at]) / (tissue[at] - medium[at]);
  const kept = maskWhere(rough, (at) => core.data[at] === 1 || (rough.data[at] === 1 && !(heightAt(at) < EDGE_HEIGHT)));
  const solid = fillHoles(keepLargeComponents(kept, MIN_ISLAND_SHARE));
  return maskAbove(resampleLinear(storeAs(solid, orientationOf(grid.affine)), grid), 0.499);
}
