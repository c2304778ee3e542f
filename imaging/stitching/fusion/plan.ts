import { InputError } from "../../core/errors.js";
import { product, scaleAndShift, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import type { ImageSpec } from "../../io/output/output.js";
import { METHODS, type Method } from "./blender.js";
import { MAX_ORDER } from "./bspline-taps.js";
import { CONTENT_BYTES_PER_VOXEL, contentReach, MIN_PART_SIDE, type Sigmas } from "./content.js";
import { CUSTOM_BYTES_PER_VOXEL, type CustomFunctions, loadCustomFunction, totalHalo } from "./custom-functions.js";
import type { Mosaic, View } from "./mosaic.js";
import { EXTENTS, type GridOptions, gridToStage, inRas, outputGrid, type StageGrid } from "./output-grid.js";
import { levelForLattice, place } from "./place.js";
import { SAMPLER_BYTES, type Sampling } from "./sampler.js";
import { type Cache, cacheFor } from "./tile-reader.js";

export interface FusionOptions extends GridOptions, Partial<Sigmas> {
  /** Default: blend. */
  readonly method?: Method;
  /** A view fades in over this distance from its faces, in µm along its own x, y and z. Default: 10, 10 and 3. */
  readonly blendWidth?: Vec3;
  /** The order of the interpolating B-spline, from 0 to 5. Default: 1. */
  readonly order?: number;
  /** Whether views are averaged over a `spacing` that is coarser than they are. Default: true. */
  readonly antialias?: boolean;
  /** The paths of modules that export a `FusionFunction` or a `WeightFunction` as their default, and their `halo`. */
  readonly fusionFunction?: string;
  readonly weightFunction?: string;
  /** The channels and time points to fuse, counted from 0. Default: all. */
  readonly channels?: readonly number[];
  readonly times?: readonly number[];
}

/** All that decides the fused voxels, as plain data. */
export interface FusionPlan extends Sigmas, Pick<FusionOptions, "fusionFunction" | "weightFunction"> {
  readonly views: readonly View[];
  readonly grid: StageGrid;
  readonly image: ImageSpec;
  readonly method: Method;
  readonly blendWidth: Vec3;
  readonly sampling: Sampling;
  readonly channels: readonly number[];
  readonly times: readonly number[];
}

/** Says how one thread spends its memory. It changes the speed, never the result. */
export interface Workspace {
  readonly cache: Cache;
  readonly workVoxels: number;
  readonly customVoxels: number;
  readonly bytesPerThread: number;
}

const MIB = 2 ** 20;
const MAX_SIGMA = 100;
const BYTES_PER_VIEW = 2048;
const PREFERRED_CACHE = { bytes: 96 * MIB, pieces: 12 };
const PREFERRED_WORK_VOXELS = 2 ** 24;
const CUSTOM_VOXELS = 2 ** 21;
/** One call of a user's function is expected to hold this many views. */
const TYPICAL_VIEWS = 4;

function check(isValid: boolean, rule: string, value: unknown): void {
  if (!isValid) throw new InputError(`${rule}, not ${String(value)}.`);
}

function checkOptions(mosaic: Mosaic, options: FusionOptions): void {
  const { method, extent, order, sigma1, sigma2, blendWidth, spacing, origin, shape, channels, times } = options;
  const isTriple = (values: Vec3 | undefined, test: (value: number) => boolean): boolean =>
    !values || (values.length === 3 && values.every((value) => Number.isFinite(value) && test(value)));
  const areBelow = (end: number, values: readonly number[] = [0]): boolean =>
    values.length > 0 && values.every((value) => Number.isInteger(value) && value >= 0 && value < end);
  check(!method || METHODS.includes(method), `The method is one of ${METHODS.join(", ")}`, method);
  check(!extent || EXTENTS.includes(extent), `The extent is one of ${EXTENTS.join(", ")}`, extent);
  check(areBelow(MAX_ORDER + 1, [order ?? 1]), `The interpolation order is from 0 to ${MAX_ORDER}`, order);
  for (const sigma of [sigma1 ?? 1, sigma2 ?? 1]) {
    check(sigma > 0 && sigma <= MAX_SIGMA, `A sigma is above 0 and at most ${MAX_SIGMA} voxels`, sigma);
  }
  check(
    isTriple(blendWidth, (width) => width >= 0),
    "Blending widths are three lengths of 0 or more",
    blendWidth,
  );
  check(
    isTriple(spacing, (step) => step > 0),
    "The spacing is three lengths above 0",
    spacing,
  );
  check(
    isTriple(origin, () => true),
    "The origin is three numbers",
    origin,
  );
  check(
    isTriple(shape, (side) => Number.isInteger(side) && side > 0),
    "The shape is three counts above 0",
    shape,
  );
  check(areBelow(mosaic.channels.length, channels), `The channels are 0 to ${mosaic.channels.length - 1}`, channels);
  check(areBelow(mosaic.timepoints, times), `The time points are 0 to ${mosaic.timepoints - 1}`, times);
  if (method === "max" && (options.fusionFunction || options.weightFunction)) {
    throw new InputError('The method "max" has no weights for your function to use. Choose another method.');
  }
}

export function planFusion(mosaic: Mosaic, options: FusionOptions): FusionPlan {
  checkOptions(mosaic, options);
  const { spacing, method = "blend", blendWidth = [10, 10, 3], sigma1 = 5, sigma2 = 11, order = 1 } = options;
  const { channels = [...mosaic.channels.keys()], times = [...Array(mosaic.timepoints).keys()] } = options;
  const { dataType, stated } = mosaic;
  const views = spacing
    ? mosaic.views.map((view) => levelForLattice(view, scaleAndShift(spacing, [0, 0, 0])))
    : mosaic.views;
  const grid = outputGrid(mosaic, views, options);
  if (!views.some((view) => intersectBoxes(place(view, gridToStage(grid)).box, wholeBox(grid)))) {
    throw new InputError(`No tile lies in the output, which starts at ${grid.origin.join(", ")} µm. Check its origin.`);
  }
  const names = channels.map((channel) => mosaic.channels[channel]);
  return {
    ...{ views, grid, method, blendWidth, sigma1, sigma2, channels, times },
    image: { grid: inRas(grid, mosaic), dataType, channels: names, timepoints: times.length, stated },
    sampling: { dataType, order, antialias: spacing !== undefined && options.antialias !== false },
    fusionFunction: options.fusionFunction,
    weightFunction: options.weightFunction,
  };
}

export async function loadCustomFunctions({ fusionFunction, weightFunction }: FusionPlan): Promise<CustomFunctions> {
  return {
    fusion: fusionFunction === undefined ? undefined : await loadCustomFunction(fusionFunction),
    weights: weightFunction === undefined ? undefined : await loadCustomFunction(weightFunction),
  };
}

/** Shares out `bytes`, or asks for more if the work cannot be done in that. */
export async function workspaceFor(plan: FusionPlan, bytes: number): Promise<Workspace> {
  const { views, grid, method } = plan;
  const functions = await loadCustomFunctions(plan);
  const halo = totalHalo(functions, grid.size);
  const smallestCall = product(vec3((axis) => Math.min(grid.size[axis], Math.max(8, ...halo)) + 2 * halo[axis]));
  const customVoxels =
    functions.fusion || functions.weights ? Math.max(CUSTOM_VOXELS, TYPICAL_VIEWS * smallestCall) : 0;
  const { pieceBytes } = cacheFor(views, plan.sampling.dataType, () => 0);
  // A piece is in memory three times while it is decoded, and the user's arrays wait for the garbage collector.
  const fixed =
    SAMPLER_BYTES + 2 * pieceBytes + BYTES_PER_VIEW * views.length + 2 * CUSTOM_BYTES_PER_VOXEL * customVoxels;
  let workVoxels = 0;
  if (method === "content") {
    const boxes = views.map((view) => place(view, gridToStage(grid)).box.size);
    const within = (side: number): number =>
      boxes.reduce((most, size) => Math.max(most, product(vec3((axis) => Math.min(size[axis], side)))), views.length);
    const affordable = Math.floor((0.75 * (bytes - fixed)) / CONTENT_BYTES_PER_VOXEL);
    const preferred = Math.min(PREFERRED_WORK_VOXELS, 2 * within(Number.POSITIVE_INFINITY));
    workVoxels = Math.max(within(MIN_PART_SIDE + 2 * contentReach(plan)), Math.min(preferred, affordable));
  }
  const taken = fixed + CONTENT_BYTES_PER_VOXEL * workVoxels;
  const preferredCache = Math.max(PREFERRED_CACHE.bytes, PREFERRED_CACHE.pieces * pieceBytes);
  const cache = cacheFor(views, plan.sampling.dataType, () => Math.min(preferredCache, bytes - taken));
  return { cache, workVoxels, customVoxels, bytesPerThread: taken + cache.pieces * pieceBytes };
}
