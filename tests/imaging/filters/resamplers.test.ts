// Each resampler is fused into its own pass, so they share no code. This file holds them to one rule, which is ITK's:
// a voxel reaches from half a step below its centre up to, but without, half a step above it. Linear interpolation is
// flat in the outermost half voxel, a tie goes to the higher index, and the outside is 0.

import { beforeAll, describe, expect, it } from "vitest";
import { copyOverlap } from "../../../imaging/core/copy-box.js";
import {
  type Affine,
  applyAffine,
  composeAffines,
  IDENTITY,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../../imaging/core/geometry/affine.js";
import { placeIn, wholeBox } from "../../../imaging/core/geometry/box.js";
import { Kernel } from "../../../imaging/core/kernel.js";
import type { Image } from "../../../imaging/core/voxels.js";
import { resampleLinear, resampleNearest } from "../../../imaging/filters/resample.js";
import type { DisplacementField } from "../../../imaging/registration/field.js";
import { WarpResampler } from "../../../imaging/registration/resampling/resampler.js";
import { warpImage, warpLabels } from "../../../imaging/registration/warp.js";
import { place } from "../../../imaging/stitching/fusion/place.js";
import { Sampler } from "../../../imaging/stitching/fusion/sampler.js";
import { cacheFor } from "../../../imaging/stitching/fusion/tile-reader.js";
import { writeTile } from "../../support/tiles.js";

const SIZE: Vec3 = [4, 4, 4];
const ONE_VOXEL: Vec3 = [1, 1, 1];
const AXES = [0, 1, 2];
const NAN = Number.NaN;

/** The image has these values along one axis, and is constant along the others. */
const PROFILE = [10, 40, 20, 80];
/** Each table gives the value at these positions, which are counted in the image's voxels. */
const POSITIONS = [-0.75, -0.5, -0.25, 0, 0.25, 0.5, 1.5, 2.5, 2.75, 3, 3.25, 3.5, 3.75];
const LINEAR = [0, 10, 10, 10, 17.5, 25, 30, 50, 65, 80, 80, 0, 0];
const NEAREST = [0, 10, 10, 10, 10, 40, 20, 80, 80, 80, 80, 0, 0];

/** An image with the profile along `axis`. If it is reversed, that axis runs against the world's. */
interface Source extends Image {
  readonly axis: number;
}

/** Returns an image's value at a point that is counted in its voxels. */
type Resampler = (source: Source, point: Vec3) => number | Promise<number>;

function sourceAlong(axis: number, isReversed: boolean = false): Source {
  const steps = vec3((along) => (along === axis && isReversed ? -1 : 1));
  const data = Float32Array.from({ length: 64 }, (_, at) => PROFILE[(at >> (2 * axis)) & 3]);
  return { axis, size: SIZE, affine: scaleAndShift(steps, [8, -4, 2]), data };
}

async function valuesAt(resample: Resampler, source: Source, positions: number[] = POSITIONS): Promise<number[]> {
  const values: number[] = [];
  for (const position of positions) {
    const point = vec3((axis) => (axis === source.axis ? position : 1));
    values.push(await resample(source, point));
  }
  return values;
}

async function expectOnEachAxis(resample: Resampler, isReversed: boolean, expected: number[]): Promise<void> {
  for (const axis of AXES) {
    expect(await valuesAt(resample, sourceAlong(axis, isReversed)), `along ${"xyz"[axis]}`).toEqual(expected);
  }
}

/** The affine of a grid whose first voxel lies at a point of the source. */
function startingAt(source: Source, point: Vec3, axes: Affine = IDENTITY): Affine {
  return [source.affine, scaleAndShift([1, 1, 1], point), axes].reduce(composeAffines);
}

/** A field that takes its first voxel to a point of the source. */
function fieldTo(source: Source, point: Vec3): DisplacementField {
  const [x, y, z] = applyAffine(source.affine, point).map((shift) => new Float32Array(8).fill(shift));
  return { size: [2, 2, 2], affine: IDENTITY, components: [x, y, z] };
}

function inBlocks(holds: "labels" | "intensities"): Resampler {
  return async (source, point) => {
    const Voxels = holds === "labels" ? Uint32Array : Float32Array;
    const whole = { box: wholeBox(source), data: Voxels.from(source.data) };
    const field = fieldTo(source, point);
    const block = { box: wholeBox(field), data: new Voxels(8) };
    await new WarpResampler(field, { ...source, holds, fill: (patch) => copyOverlap(whole, patch) }).fill(field, block);
    return block.data[0];
  };
}

const LINEAR_RESAMPLERS: Record<string, Resampler> = {
  "resampleLinear, point by point": (source, point) =>
    resampleLinear(source, { size: ONE_VOXEL, affine: startingAt(source, point) }).data[0],
  "resampleLinear, axis by axis": (source, point) =>
    resampleLinear(source, { size: SIZE, affine: startingAt(source, point) }).data[0],
  warpImage: (source, point) => warpImage(source, fieldTo(source, point)).data[0],
  "the warp of a channel in blocks": inBlocks("intensities"),
};

const NEAREST_IN_MEMORY: Record<string, Resampler> = {
  resampleNearest: (source, point) =>
    resampleNearest(source, { size: ONE_VOXEL, affine: startingAt(source, point) }).data[0],
  warpLabels: (source, point) => warpLabels(source, fieldTo(source, point)).data[0],
};

const NEAREST_IN_BLOCKS: Record<string, Resampler> = {
  "the warp of labels in blocks": inBlocks("labels"),
  "the lookup in an exclusion mask": (source, point) =>
    source.data[placeIn(wholeBox(source), scaleAndShift([1, 1, 1], point), 0, 0, 0)] ?? 0,
};

describe("the common rule", () => {
  it.each(Object.entries(LINEAR_RESAMPLERS))("holds for %s, however the image is stored", async (_, resample) => {
    await expectOnEachAxis(resample, false, LINEAR);
    await expectOnEachAxis(resample, true, LINEAR);
  });

  it.each(Object.entries({ ...NEAREST_IN_MEMORY, ...NEAREST_IN_BLOCKS }))("holds for %s", (_, resample) =>
    expectOnEachAxis(resample, false, NEAREST),
  );

  it.each(Object.entries(NEAREST_IN_BLOCKS))("holds for %s along a reversed axis", (_, resample) =>
    expectOnEachAxis(resample, true, NEAREST),
  );
});

describe("where nearest neighbours differ", () => {
  // Registration must give one result for all 48 ways to store an image, so these break a tie by the world's axes.
  // The resamplers that work in blocks see only indices, and so take the other voxel along a reversed axis.
  it.each(Object.entries(NEAREST_IN_MEMORY))("%s gives a tie to the lower index along a reversed axis", (_, resample) =>
    expectOnEachAxis(resample, true, [0, 0, 10, 10, 10, 10, 40, 20, 80, 80, 80, 80, 0]),
  );

  // A tie is seldom exact once affines have been composed. The images in memory allow 10⁻⁶ of a voxel for that, and an
  // exclusion mask 10⁻⁴. The kernel has its positions as 32-bit floats, and allows nothing beyond their rounding.
  it.each([
    ["resampleNearest", [10, 10, 40]],
    ["warpLabels", [10, 10, 40]],
    ["the lookup in an exclusion mask", [10, 40, 40]],
    ["the warp of labels in blocks", [10, 10, 10]],
  ])("%s has its own tolerance just below a tie", async (name, expected) => {
    const resample = { ...NEAREST_IN_MEMORY, ...NEAREST_IN_BLOCKS }[name];
    const positions = [2 ** -12, 2 ** -15, 2 ** -21].map((below) => 0.5 - below);
    for (const axis of AXES) {
      expect(await valuesAt(resample, { ...sourceAlong(axis), affine: IDENTITY }, positions)).toEqual(expected);
    }
  });
});

// A tile ends at the centres of its outer voxels, and is NaN beyond them. Another tile usually has real values there,
// which neither a 0 nor a repeated edge may be blended into.
describe("fusion has the same values and ties, but a tile is absent beyond its outer centres", () => {
  const LATTICES: Record<string, Affine> = {
    shifted: IDENTITY,
    scaled: scaleAndShift([0.5, 0.5, 0.5], [0, 0, 0]),
    turned: [0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0],
  };
  let paths: string[];
  beforeAll(async () => {
    paths = await Promise.all(AXES.map((axis) => writeTile(sourceAlong(axis).data, SIZE)));
  });

  function fusing(kind: string, order: number): Resampler {
    return async (source, point) => {
      const { size, affine, axis } = source;
      const view = { size, affine, unit: size, tile: "tile", path: paths[axis], level: 0, coarser: [] };
      const placed = place(view, startingAt(source, point, LATTICES[kind]));
      expect(placed.kind).toBe(kind);
      const cache = cacheFor([view], "float32", () => 0);
      const sampler = new Sampler({ dataType: "float32", order, antialias: false }, cache);
      const values = new Float32Array(1);
      await sampler.sample(placed, { channel: 0, time: 0 }, wholeBox({ size: ONE_VOXEL }), values);
      await sampler.close();
      return values[0];
    };
  }

  it.each(Object.keys(LATTICES))("on a %s lattice", async (kind) => {
    for (const isReversed of [false, true]) {
      await expectOnEachAxis(fusing(kind, 1), isReversed, [NAN, NAN, NAN, 10, 17.5, 25, 30, 50, 65, 80, NAN, NAN, NAN]);
      await expectOnEachAxis(fusing(kind, 0), isReversed, [NAN, NAN, NAN, 10, 10, 40, 20, 80, 80, 80, NAN, NAN, NAN]);
    }
  });
});

// A step down to 0 would be an edge for the fit to align with, so the template goes on unchanged. Positions stop 0.001
// short of the last centre, so that the next voxel can always be read: 20 + 0.999 × (80 − 20) is 79.94.
it("the registration's metric has the same values, but repeats the edge without end", async () => {
  const kernel = new Kernel<Record<"setSlab" | "samplePlane", (...values: number[]) => void>>(
    new URL("../../../dist/imaging/registration/local-correlation.wasm", import.meta.url),
  );
  const resample: Resampler = ({ data }, point) => {
    kernel.release();
    const points = Float32Array.from(point.flatMap((position) => Array(4).fill(position)));
    const [template, at, used] = [data, points, new Float32Array(4).fill(1)].map((values) => kernel.place(values));
    const warped = kernel.allocate(64);
    kernel.call.setSlab(4, 1, 1);
    kernel.call.samplePlane(template, ...SIZE, at, used, warped);
    return Number(new Float32Array(kernel.buffer, warped, 1)[0].toFixed(3));
  };
  await expectOnEachAxis(resample, false, [10, 10, 10, 10, 17.5, 25, 30, 50, 65, 79.94, 79.94, 79.94, 79.94]);
});
