// Chooses how Imaris first shows a file: each channel's range, and the thumbnail.

import { channelColor } from "../../../core/colors.js";
import type { Patch } from "../../../core/copy-box.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import type { Box } from "../../../core/geometry/box.js";

export const THUMBNAIL_SIDE = 256;
const BRIGHT_QUANTILE = 0.998;
const HEADROOM = 0.2;

export type Range = readonly [low: number, high: number];

export interface Histogram {
  readonly range: Range;
  readonly counts: Float64Array;
}

/** A maximum projection holds the brightest value along z, over the x and y of `box`. */
export interface Projection {
  readonly box: Box;
  readonly values: Float32Array;
}

/** The range runs from the background, which is the histogram's first peak, to a little above nearly all voxels. */
export function displayRange({ range: [min, max], counts }: Histogram): Range {
  const valueAt = (bin: number): number => min + (bin * (max - min)) / counts.length;
  const smooth = counts.map((count, bin) => (counts[bin - 1] ?? 0) + 2 * count + (counts[bin + 1] ?? 0));
  const peak = smooth.findIndex((count, bin) => count > (smooth[bin + 1] ?? 0));
  let remaining = BRIGHT_QUANTILE * counts.reduce((a, b) => a + b, 0);
  const bright = counts.findIndex((count) => {
    remaining -= count;
    return remaining <= 0;
  });
  const [low, high] = [valueAt(Math.max(0, peak)), valueAt(bright + 1)];
  return high > low ? [low, Math.min(max, high + HEADROOM * (high - low))] : [min, max];
}

export function blankProjection(box: Box): Projection {
  return { box, values: new Float32Array(box.size[0] * box.size[1]).fill(Number.NEGATIVE_INFINITY) };
}

/** Adds a block, or another projection, which must lie inside the x and y of `target`. */
export function project({ data, box }: Patch, target: Projection): Projection {
  const [width, height] = box.size;
  const { values } = target;
  for (let row = 0; row * width < data.length; row++) {
    const start =
      box.start[0] - target.box.start[0] + (box.start[1] - target.box.start[1] + (row % height)) * target.box.size[0];
    for (let x = 0; x < width; x++)
      if (data[row * width + x] > values[start + x]) values[start + x] = data[row * width + x];
  }
  return target;
}

/** Draws the channels' projections as RGBA pixels in their colours, with the proportions of the image's `extent`. */
export function drawThumbnail(
  projections: readonly Projection[],
  ranges: readonly Range[],
  extent: Vec3,
): { width: number; height: number; pixels: Buffer } {
  const [width, height] = [0, 1].map((axis) =>
    Math.max(1, Math.round((THUMBNAIL_SIDE * extent[axis]) / Math.max(extent[0], extent[1]))),
  );
  const pixels = Buffer.alloc(4 * width * height, Buffer.of(0, 0, 0, 255));
  for (const [channel, { box, values }] of projections.entries()) {
    const [low, high] = ranges[channel];
    const color = channelColor(channel, projections.length);
    for (let pixel = 0; pixel < width * height; pixel++) {
      const x = Math.floor((((pixel % width) + 0.5) * box.size[0]) / width);
      const y = Math.floor(((Math.floor(pixel / width) + 0.5) * box.size[1]) / height);
      const brightness = Math.min(1, (values[x + y * box.size[0]] - low) / (high - low));
      for (const [part, full] of color.entries()) {
        if (full * brightness > pixels[4 * pixel + part]) pixels[4 * pixel + part] = full * brightness;
      }
    }
  }
  return { width, height, pixels };
}
