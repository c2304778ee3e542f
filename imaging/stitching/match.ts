// Measures the shift between two tiles, from coarse to fine: the whole overlap is correlated binned, and each peak is
// refined at full resolution, to a fraction of a voxel.

import {
  type Affine,
  applyAffine,
  composeAffines,
  invertAffine,
  product,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../core/geometry/affine.js";
import { type Box, growBox, intersectBoxes, shiftBox } from "../core/geometry/box.js";
import { SeparableFilter } from "../filters/separable.js";
import { correlate, type Detail, energyTable, MIN_OVERLAP, paddedSize } from "./correlate.js";
import { normalisedBlur } from "./fusion/content.js";
import { firstVoxelOf, moveView, type Stack, type View } from "./fusion/mosaic.js";
import { levelForLattice, type PlacedView, place } from "./fusion/place.js";
import type { Sampler } from "./fusion/sampler.js";
import { robustSignificance, subvoxelPeak } from "./peak.js";

/** The shift that makes the second tile of a pair agree with the first. */
export interface Match {
  /** The shift is in µm on the stage. */
  readonly shift: Vec3;
  /** The correlation of the two tiles' detail after that shift. */
  readonly quality: number;
  /** The number of standard errors by which that correlation lies above chance. */
  readonly significance: number;
  /** The point of the first tile that the shift was measured around, in µm. */
  readonly centre: Vec3;
}

/** The whole overlap is searched, binned until its transform has this many voxels. */
const SEARCH_VOXELS = 2 ** 19;
/** The shift is then refined at full resolution, in the window of this size that has most detail. */
const WINDOW_VOXELS = 2 ** 17;
/** This covers the transform, the running sums and the images, with room for those that await the garbage collector. */
export const MATCH_BYTES: number = 160 * SEARCH_VOXELS;
/**
 * Detail is the band between two blurs of these sigmas, in voxels: what is finer is noise, and what is coarser is
 * shading.
 */
const SIGMA = { noise: 0.7, shading: 4 };
/** Relative detail below this is the rounding error of the blurs. */
const ROUNDING = 4e-6;
const MAX_STEPS = 4;

function applyLinear(affine: Affine, step: Vec3): Vec3 {
  return applyAffine(
    affine.map((value, at) => (at % 4 === 3 ? 0 : value)),
    step,
  );
}

/** The part of each tile that may overlap the other after a shift within `bound`. */
function possibleOverlap(a: Box, b: Box, bound: Vec3): [Box, Box] | undefined {
  const [inA, inB] = [intersectBoxes(a, growBox(b, bound)), intersectBoxes(b, growBox(a, bound))];
  return inA && inB && [inA, inB];
}

function windowSize({ size }: Box): Vec3 {
  const sides = [...size];
  while (sides[0] * sides[1] * sides[2] > WINDOW_VOXELS) {
    const longest = sides.lastIndexOf(Math.max(...sides));
    sides[longest] = Math.floor(0.9 * sides[longest]);
  }
  return vec3((axis) => sides[axis]);
}

interface Search {
  readonly bins: Vec3;
  readonly a: Detail;
  readonly b: Detail;
  readonly peaks: readonly Vec3[];
}

/** The window of `shared`, at full resolution, in which both binned images have most detail once `b` is shifted. */
function richestWindow(shared: Box, { a, b, bins }: Search, peak: Vec3): Box {
  const size = windowSize(shared);
  const moved = { ...b, box: shiftBox(b.box, peak) };
  const both = intersectBoxes(a.box, moved.box);
  if (!both || product(size) === product(shared.size)) return { start: shared.start, size };
  const energies = [energyTable(a), energyTable(moved)];
  const [xs, ys, zs] = size.map((side, axis) => {
    const steps = Math.ceil((2 * (shared.size[axis] - side)) / side);
    return Array.from(
      { length: steps + 1 },
      (_, at) => shared.start[axis] + Math.round((at * (shared.size[axis] - side)) / (steps || 1)),
    );
  });
  let best = { start: shared.start, energy: 0 };
  for (const start of zs.flatMap((z) => ys.flatMap((y) => xs.map((x): Vec3 => [x, y, z])))) {
    const binned = {
      start: vec3((axis) => Math.round(start[axis] / bins[axis])),
      size: vec3((axis) => Math.ceil(size[axis] / bins[axis])),
    };
    const part = intersectBoxes(binned, both);
    const energy = part ? energies[0](part) * energies[1](part) : 0;
    if (energy > best.energy) best = { start, energy };
  }
  return { start: best.start, size };
}

/** Measures one pair of tiles, on the voxels of the first. */
export class Matcher {
  private readonly filter: SeparableFilter = new SeparableFilter();
  private stack: Stack = { channel: 0, time: 0 };

  /** `maxShift` is in µm along the stage's axes. */
  constructor(
    private readonly sampler: Sampler,
    private readonly maxShift: Vec3,
  ) {}

  /** Returns undefined when the overlap is flat, or the best shift lies beyond the bound. */
  async match(first: View, second: View, stack: Stack): Promise<Match | undefined> {
    this.stack = stack;
    const lattice = first.affine;
    const toIndex = invertAffine(lattice);
    const isFlat = (axis: number): boolean => first.size[axis] === 1 || second.size[axis] === 1;
    const bound = vec3((row) =>
      isFlat(row)
        ? 0
        : Math.round(this.maxShift.reduce((sum, length, axis) => sum + length * Math.abs(toIndex[4 * row + axis]), 0)),
    );
    // On whole voxels the second tile needs no interpolation, which would pull the peak towards them.
    const apart = applyAffine(toIndex, firstVoxelOf(second));
    const nudge = vec3((axis) => (bound[axis] === 0 ? 0 : Math.round(apart[axis]) - apart[axis]));
    const nudged = moveView(second, applyLinear(lattice, nudge));
    const search = await this.search(first, nudged, bound);
    let best: Match | undefined;
    for (const peak of search?.peaks ?? []) {
      const found = await this.refine(first, nudged, search as Search, peak, bound);
      if (found && found.significance > (best?.significance ?? 0)) best = found;
    }
    return (
      best && {
        ...best,
        shift: applyLinear(
          lattice,
          vec3((axis) => best.shift[axis] + nudge[axis]),
        ),
      }
    );
  }

  private async bandPass(
    placed: PlacedView,
    box: Box,
    alsoAbsent?: Float32Array,
  ): Promise<Detail & { values: Float32Array }> {
    const [values, data, shading] = [0, 1, 2].map(() => new Float32Array(product(box.size)));
    await this.sampler.sample(placed, this.stack, box, values);
    // A voxel that either tile lacks is left out of both.
    if (alsoAbsent) for (let at = 0; at < values.length; at++) values[at] += 0 * alsoAbsent[at];
    const faces = values.includes(Number.NaN) ? "dropped" : "sloped";
    const blur = (from: Float32Array, into: Float32Array, sigma: number): void =>
      normalisedBlur(this.filter, { box, data: from }, { box, data: into }, [sigma, sigma, sigma], faces);
    blur(values, data, SIGMA.noise);
    if (faces === "dropped") for (let at = 0; at < data.length; at++) data[at] += 0 * values[at];
    // The first round takes away a slope, and the second the curve of a vignette.
    for (let round = 0; round < 2; round++) {
      blur(data, shading, SIGMA.shading);
      for (let at = 0; at < data.length; at++) data[at] -= shading[at];
    }
    for (let at = 0; at < data.length; at++) if (!(Math.abs(data[at]) > ROUNDING * Math.abs(values[at]))) data[at] = 0;
    return { box, data, values };
  }

  private async search(first: View, second: View, bound: Vec3): Promise<Search | undefined> {
    const bins: [number, number, number] = [1, 1, 1];
    for (;;) {
      const lattice = composeAffines(
        first.affine,
        scaleAndShift(
          bins,
          vec3((axis) => (bins[axis] - 1) / 2),
        ),
      );
      const placed = [first, second].map((view) => place(levelForLattice(view, lattice), lattice));
      const reach = vec3((axis) => Math.ceil(bound[axis] / bins[axis]));
      const boxes = possibleOverlap(placed[0].box, placed[1].box, reach);
      if (!boxes) return undefined;
      const padded = paddedSize(...boxes, reach);
      if (product(padded) > SEARCH_VOXELS) {
        const longest = padded.lastIndexOf(Math.max(...padded));
        bins[longest] = Math.ceil(1.2 * bins[longest]);
        continue;
      }
      const [a, b] = [await this.bandPass(placed[0], boxes[0]), await this.bandPass(placed[1], boxes[1])];
      const correlation = correlate(a, b, reach);
      return correlation && { bins, a, b, peaks: correlation.peaks };
    }
  }

  /** Cuts both tiles to the same window before their detail is taken, so that its faces distort them alike. */
  private async refine(first: View, second: View, search: Search, peak: Vec3, bound: Vec3): Promise<Match | undefined> {
    const { bins } = search;
    const fixed = place(first, first.affine);
    let shift = vec3((axis) => peak[axis] * bins[axis]);
    for (let step = 0; step < MAX_STEPS; step++) {
      const moved = place(moveView(second, applyLinear(first.affine, shift)), first.affine);
      const shared = intersectBoxes(fixed.box, moved.box);
      if (
        !shared ||
        shared.size.some((side, axis) => bound[axis] > 0 && side < Math.min(MIN_OVERLAP, first.size[axis]))
      )
        break;
      const box = richestWindow(shared, search, peak);
      const b = await this.bandPass(moved, box);
      const a = await this.bandPass(fixed, box, b.values);
      const reach = vec3((axis) =>
        bound[axis] === 0 ? 0 : Math.min(step === 0 ? bins[axis] : 1, box.size[axis] >> 2),
      );
      const near = correlate(a, b, reach);
      if (!near) break;
      const jump = near.peaks.at(-1) ?? [0, 0, 0];
      if (step < MAX_STEPS - 1 && jump.some((length) => Math.abs(length) > (step < 2 ? 0 : 1))) {
        shift = vec3((axis) => shift[axis] + jump[axis]);
        continue;
      }
      const { offset, correlation } = subvoxelPeak(a, b, reach.map(Boolean));
      if (shift.some((length, axis) => Math.abs(length + offset[axis]) > bound[axis] + 0.5)) break;
      return {
        shift: vec3((axis) => shift[axis] + offset[axis]),
        quality: correlation,
        significance: robustSignificance(a, b, correlation, near.voxelsPerSample),
        centre: applyAffine(
          first.affine,
          vec3((axis) => box.start[axis] + (box.size[axis] >> 1)),
        ),
      };
    }
    return undefined;
  }
}
