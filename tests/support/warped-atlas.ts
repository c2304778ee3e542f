// Imports dist/ by name, because the benchmarks use this file too.

import { applyAffine, composeAffines, scaleAndShift } from "../../dist/imaging/core/geometry/affine.js";
import { spacingOf, unravelIndex } from "../../dist/imaging/core/geometry/grid.js";
import { gaussianBlur } from "../../dist/imaging/filters/gaussian.js";
import { characteristicLength, maskAbove } from "../../dist/imaging/filters/masks.js";
import { mapPoint } from "../../dist/imaging/registration/field.js";
import { rotationAbout } from "../../dist/imaging/registration/rotations.js";
import { warpImage, warpLabels } from "../../dist/imaging/registration/warp.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

export function randomNumbers(seed: number) {
  const uniform = seededRandom(seed);
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, signed: () => 2 * uniform() - 1 };
}

/** Calls `valueAt` with each voxel's position in the world. */
export function draw(grid, valueAt, Type = Float32Array) {
  const data = Type.from({ length: grid.size[0] * grid.size[1] * grid.size[2] }, (_, at) =>
    valueAt(applyAffine(grid.affine, unravelIndex(grid.size, at)), at),
  );
  return { size: grid.size, affine: grid.affine, data };
}

export function centredGrid(size, spacing) {
  const steps = typeof spacing === "number" ? [spacing, spacing, spacing] : spacing;
  const first = size.map((length, axis) => (-(length - 1) / 2) * steps[axis]);
  return { size, affine: scaleAndShift(steps, first) };
}

// Centre, radii and brightness, in half-widths of the image; each is mirrored across the midline.
const BRAINLIKE = [
  [[0, 0, 0], [0.75, 0.72, 0.7], 600],
  [[0, 0.68, -0.1], [0.3, 0.2, 0.3], 800],
  [[0, 0, 0], [0.58, 0.56, 0.52], 400],
  [[0.3, 0.25, 0.05], [0.18, 0.22, 0.25], 900],
  [[0.28, -0.2, 0.25], [0.2, 0.14, 0.16], 750],
  [[0, -0.05, -0.25], [0.25, 0.2, 0.18], 1000],
  [[0, -0.55, 0.15], [0.4, 0.2, 0.3], 1100],
  [[0.1, 0.1, 0.25], [0.06, 0.16, 0.1], 150],
];
const SYMMETRIC = [
  [[0, 0, 0], [0.75, 0.75, 0.75], 600],
  [[0, 0, 0], [0.4, 0.4, 0.4], 1000],
];

/** A template of nested ellipsoids. Regions on the right have even ids, and their twins on the left odd ones. */
export function makeAtlas({ size = [52, 64, 42], spacing = 0.05, symmetric = false } = {}) {
  const grid = centredGrid(size, spacing);
  const shapes = symmetric ? SYMMETRIC : BRAINLIKE;
  const regionAt = (point) => {
    const place = point.map((mm, axis) => (2 * (axis === 0 ? Math.abs(mm) : mm)) / (size[axis] * spacing));
    const shape = shapes.findLastIndex(
      ([centre, radii]) => Math.hypot(...place.map((value, axis) => (value - centre[axis]) / radii[axis])) < 1,
    );
    return shape < 0 ? 0 : 2 * shape + (point[0] < 0 ? 1 : 2);
  };
  const labels = draw(grid, regionAt, Uint32Array);
  return { labels, anat: draw(grid, (_, at) => shapes[(labels.data[at] - 1) >> 1]?.[2] ?? 0) };
}

/** Smooth noise with a standard deviation of 1. */
function smoothNoise(grid, sigmaMm, random) {
  const coarse = centredGrid(
    spacingOf(grid).map((spacing, axis) => Math.ceil((3 * grid.size[axis] * spacing) / sigmaMm) + 2),
    sigmaMm / 3,
  );
  const { data } = gaussianBlur(draw(coarse, random.normal), [3, 3, 3]);
  const mean = data.reduce((sum, value) => sum + value, 0) / data.length;
  const deviation = Math.sqrt(data.reduce((sum, value) => sum + (value - mean) ** 2, 0) / data.length);
  const still = new Float32Array(grid.size[0] * grid.size[1] * grid.size[2]);
  const noise = { ...coarse, data: data.map((value) => (value - mean) / deviation) };
  const fine = warpImage(noise, { ...grid, components: [still, still, still] });
  return gaussianBlur(
    fine,
    spacingOf(grid).map((spacing) => sigmaMm / 6 / spacing),
  ).data;
}

/**
 * The atlas as a scan of one animal: tilted, resized, bent, shaded and noisy, with the true field and labels.
 * `bend` is the displacement's standard deviation and `bendWidth` its smoothness, both in girths.
 */
export function makeSubject({ anat, labels }, seed, options = {}) {
  const {
    tilt = 0.15,
    scale = 1,
    stretch = 0.08,
    bend = 0.025,
    bendWidth = 0.25,
    shading = 0.2,
    noise = 0.04,
  } = options;
  const { contrast = (value) => value, background = 0.08, spots = 0, voxelShape = [1, 1, 1], margin = 1.12 } = options;
  const random = randomNumbers(seed);
  const girth = characteristicLength(maskAbove(labels, 0)) * scale;
  const grid = centredGrid(
    anat.size.map((length, axis) => Math.round((length * margin) / voxelShape[axis])),
    spacingOf(anat).map((spacing, axis) => spacing * scale * voxelShape[axis]),
  );
  const centre = applyAffine(
    anat.affine,
    anat.size.map((length) => (length - 1) / 2),
  );
  const affine = [
    scaleAndShift(
      [0, 1, 2].map(() => (1 + stretch * random.signed()) / scale),
      centre,
    ),
    ...[0, 1, 2].map((axis) => rotationAbout(axis, tilt * random.signed())),
  ].reduce(composeAffines);
  const bends = [0, 1, 2].map(() => smoothNoise(grid, bendWidth * girth, random));
  const components = [0, 1, 2].map(
    (axis) =>
      draw(
        grid,
        (point, at) => applyAffine(affine, point)[axis] + (bend * girth * bends[axis][at]) / scale - point[axis],
      ).data,
  );
  const truth = { ...grid, components };
  const brightest = anat.data.reduce((most, value) => Math.max(most, value));
  const tissue = warpImage({ ...anat, data: anat.data.map((value) => contrast(value / brightest)) }, truth).data;
  const shade = smoothNoise(grid, 0.4 * girth, random);
  const image = draw(grid, (_, at) => {
    const spot = tissue[at] > 0 && random.uniform() < spots ? 4 : 0;
    return (
      1000 * Math.max(0, (tissue[at] + spot) * Math.exp(shading * shade[at]) + background + noise * random.normal())
    );
  });
  return { image, truth, labels: warpLabels(labels, truth) };
}

/** Mean Dice over the true regions of at least `smallest` voxels. */
export function meanDice(found, truth, smallest = 100) {
  const tallies = new Map();
  const tally = (id) => tallies.get(id) ?? tallies.set(id, { found: 0, true: 0, both: 0 }).get(id);
  for (let at = 0; at < truth.data.length; at++) {
    tally(found.data[at]).found++;
    tally(truth.data[at]).true++;
    if (found.data[at] === truth.data[at]) tally(found.data[at]).both++;
  }
  const large = [...tallies].filter(([id, counts]) => id > 0 && counts.true >= smallest);
  return large.reduce((sum, [, counts]) => sum + (2 * counts.both) / (counts.found + counts.true), 0) / large.length;
}

/** The mean distance in mm between where `field` and the truth take the subject's brain. */
export function meanError(field, { truth, labels }) {
  const errors = [];
  for (let at = 0; at < labels.data.length; at += 7) {
    if (labels.data[at] === 0) continue;
    const point = applyAffine(labels.affine, unravelIndex(labels.size, at));
    const [found, right] = [mapPoint(field, point), mapPoint(truth, point)];
    errors.push(Math.hypot(...found.map((mm, axis) => mm - right[axis])));
  }
  return errors.reduce((a, b) => a + b) / errors.length;
}

/** How two shading fields agree inside a mask, each being known only up to a factor. `misfit` is in log units. */
export function compareShading(field, other, mask) {
  const inside = [...mask.data.keys()].filter((at) => mask.data[at]);
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const covariance = (a, b) => mean(a.map((value, at) => value * b[at])) - mean(a) * mean(b);
  const [a, b] = [field, other].map(({ data }) => inside.map((at) => data[at]));
  const logs = a.map((value, at) => Math.log(value / b[at]));
  return {
    correlation: covariance(a, b) / Math.sqrt(covariance(a, a) * covariance(b, b)),
    misfit: Math.sqrt(Math.max(0, covariance(logs, logs))),
  };
}
