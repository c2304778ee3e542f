// Estimates a scan's noise from the median absolute difference of nearby voxels, and from it the least height of a
// vessel.

import type { BlockSource } from "../blocks/blocks.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { Volume } from "../core/volume.js";
import type { Voxels } from "../core/voxels.js";
import { gaussianBand } from "../filters/gaussian.js";
import { sampledQuantiles } from "../numeric/quantiles.js";
import type { Scale } from "./scales.js";
import type { Sensitivity } from "./tube-finder.js";

const SAMPLE_SIDE = 20;
const SAMPLES_PER_AXIS = 5;
/** This quantile of the samples lies in the brain, which fills over a quarter of a scan and is noisier and brighter. */
const BRAIN_QUANTILE = 0.75;
/** The median absolute difference between two samples of a standard normal. */
const MEDIAN_DIFFERENCE = 0.9539;
/** Voxels are compared this far apart, since neighbours often share their noise, as after stitching. */
const LAG = 2;
/**
 * A vessel's height has three lower bounds: in standard deviations of the blurred noise, as a share of the brightest
 * vessels' height, and as a share of its background. The second is for images whose noise was clipped away, and the
 * third for texture in the tissue.
 */
const MIN_HEIGHT = { sigmas: 8, ofBrightest: 0.05, ofBackground: 0.3 };

function* sampleBoxes(size: Vec3): Generator<Box> {
  const side = vec3((axis) => Math.min(SAMPLE_SIDE, size[axis]));
  const starts = size.map((length, axis) => {
    const count = Math.min(SAMPLES_PER_AXIS, Math.floor(length / side[axis]));
    return Array.from({ length: count }, (_, at) => Math.floor(((at + 0.5) * length) / count - side[axis] / 2));
  });
  for (const z of starts[2])
    for (const y of starts[1]) for (const x of starts[0]) yield { start: [x, y, z], size: side };
}

function estimateNoise(values: Voxels, width: number): number {
  const differences = new Float32Array(values.length).fill(Number.NaN);
  for (let at = 0; at < values.length; at++) {
    if (at % width >= LAG) differences[at] = Math.abs(values[at] - values[at - LAG]);
  }
  return sampledQuantiles(differences, [0.5])[0] / MEDIAN_DIFFERENCE;
}

/** The share of white noise that a scale's blur leaves. */
function noiseGain({ sigmas }: Scale): number {
  const line = 31;
  const energies = sigmas.map((sigma) => Math.hypot(...gaussianBand(line, sigma, [line >> 1]).weights));
  return energies[0] * energies[1] * energies[2];
}

/** Measures small boxes that are spread evenly over the scan. A given `minHeight` replaces every automatic bound. */
export async function measureSensitivity(
  volume: Volume,
  { size, level, channel }: BlockSource,
  finest: Scale,
  minHeight?: number,
): Promise<Sensitivity> {
  const [noises, heights]: number[][] = [[], []];
  for (const box of sampleBoxes(size)) {
    const values = await volume.read({ box, level, channel });
    const [lowest, median, top, highest] = sampledQuantiles(values, [0, 0.5, 0.999, 1]);
    // Padding says nothing about the scan.
    if (lowest === highest) continue;
    noises.push(estimateNoise(values, box.size[0]));
    heights.push(top - median);
  }
  const [noise, brightest] = [noises, heights].map((values) => sampledQuantiles(values, [BRAIN_QUANTILE])[0]);
  if (minHeight !== undefined) return { noise, minHeight, minContrast: 0 };
  const automatic = Math.max(MIN_HEIGHT.sigmas * noise * noiseGain(finest), MIN_HEIGHT.ofBrightest * brightest);
  return { noise, minHeight: automatic, minContrast: MIN_HEIGHT.ofBackground };
}
