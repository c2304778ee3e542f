// Loads a user's fusion function or weight function, and fuses blocks through them.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { copyOverlap, fillOverlap, type Patch } from "../../core/copy-box.js";
import { InputError } from "../../core/errors.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, growBox, intersectBoxes, splitUntil } from "../../core/geometry/box.js";
import type { Blender } from "./blender.js";
import type { ContentWeights } from "./content.js";
import type { Stack } from "./mosaic.js";
import type { PlacedView } from "./place.js";
import type { Sampler } from "./sampler.js";

/**
 * A box of the output with its halo. Arrays have x fastest, and lists have an entry for each view that meets the box.
 */
export interface FusionBlock extends Box, Stack {
  /** The size of a voxel, in µm. */
  readonly spacing: Vec3;
  readonly tiles: readonly string[];
  /** A view's values are NaN where it is absent. */
  readonly views: readonly Float32Array[];
  /** A view's weights are 0 where it is absent. They sum to 1 wherever any view is present. */
  readonly weights: readonly Float32Array[];
}

/** Returns the block's fused values. */
export type FusionFunction = (block: FusionBlock) => ArrayLike<number> | Promise<ArrayLike<number>>;
/** Returns, for each view, the factors by which its weights are multiplied. */
export type WeightFunction = (block: FusionBlock) => ArrayLike<number>[] | Promise<ArrayLike<number>[]>;

export interface CustomFunction<Function> {
  readonly path: string;
  readonly call: Function;
  readonly halo: Vec3;
}

/** This covers the views, their weights and what the functions return. */
export const CUSTOM_BYTES_PER_VOXEL = 16;
const MAX_HALO = 256;

/** Loads a JavaScript or TypeScript module that exports the function as its default, and `halo` if it needs one. */
export async function loadCustomFunction<Function>(path: string): Promise<CustomFunction<Function>> {
  if (!existsSync(path)) throw new InputError(`${path}: there is no such file.`);
  const { createJiti } = await import("jiti");
  const module = await createJiti(import.meta.url, { fsCache: false, interopDefault: false })
    .import<{ default?: unknown; halo?: unknown }>(resolve(path))
    .catch((error: Error) => {
      throw new InputError(`${path}: this module cannot be loaded: ${error.message}`);
    });
  if (typeof module.default !== "function") throw new InputError(`${path}: its default export must be a function.`);
  const sides = [module.halo ?? 0].flat() as number[];
  if (
    ![1, 3].includes(sides.length) ||
    !sides.every((side) => Number.isInteger(side) && side >= 0 && side <= MAX_HALO)
  ) {
    throw new InputError(
      `${path}: halo must be a whole number of voxels from 0 to ${MAX_HALO}, or three for x, y and z.`,
    );
  }
  return { path, call: module.default as Function, halo: vec3((axis) => sides[axis] ?? sides[0]) };
}

export interface CustomFunctions {
  readonly fusion?: CustomFunction<FusionFunction>;
  readonly weights?: CustomFunction<WeightFunction>;
}

/** The fusion function reads weights in its halo, and those read their own. A single plane has no depth to add to. */
export function totalHalo({ fusion, weights }: CustomFunctions, size: Vec3): Vec3 {
  return vec3((axis) => (axis === 2 && size[2] === 1 ? 0 : (fusion?.halo[axis] ?? 0) + (weights?.halo[axis] ?? 0)));
}

/** Multiplies the weights by `factors` and makes them sum to 1, except in voxels where that would leave none. */
function reweigh({ views, weights }: FusionBlock, factors: readonly ArrayLike<number>[]): void {
  const scaled = new Float64Array(views.length);
  for (let at = 0; at < views[0].length; at++) {
    let total = 0;
    for (let view = 0; view < views.length; view++) {
      scaled[view] = Number.isNaN(views[view][at]) ? 0 : Math.max(0, weights[view][at] * factors[view][at]) || 0;
      total += scaled[view];
    }
    if (total > 0) for (let view = 0; view < views.length; view++) weights[view][at] = scaled[view] / total;
  }
}

function weightedMean({ views, weights }: FusionBlock): Float32Array {
  return views[0].map((_, at) => {
    let sum = 0;
    for (let view = 0; view < views.length; view++)
      if (weights[view][at] > 0) sum += weights[view][at] * views[view][at];
    return sum;
  });
}

async function callCustom<Result>(
  { path, call }: CustomFunction<(block: FusionBlock) => Result | Promise<Result>>,
  block: FusionBlock,
  isValid: (result: Result) => boolean,
  wanted: string,
): Promise<Result> {
  let result: Result;
  try {
    result = await call(block);
  } catch (error) {
    throw new InputError(`${path}: the function failed: ${(error as Error)?.message ?? error}`);
  }
  if (isValid(result)) return result;
  throw new InputError(`${path}: the function must return ${wanted}, with one number for each voxel of the block.`);
}

export interface CustomFusion extends CustomFunctions {
  readonly sampler: Sampler;
  /** There is no blender when all views weigh the same. */
  readonly blender?: Blender;
  readonly content?: ContentWeights;
  readonly spacing: Vec3;
  readonly halo: Vec3;
  /** One call gets at most this many voxels, over all views together. */
  readonly voxels: number;
}

async function gatherBlock(
  custom: CustomFusion,
  present: readonly PlacedView[],
  stack: Stack,
  box: Box,
): Promise<FusionBlock> {
  const blank = (): Float32Array => new Float32Array(product(box.size));
  const views = present.map(blank);
  for (const [at, placed] of present.entries()) await custom.sampler.sample(placed, stack, box, views[at]);
  const weights = views.map((values) => values.map((value) => (Number.isNaN(value) ? 0 : 1)));
  const block = {
    ...box,
    ...stack,
    spacing: custom.spacing,
    tiles: present.map(({ view }) => view.tile),
    views,
    weights,
  };
  reweigh(
    block,
    present.map((placed, at) => custom.blender?.blendWeights(placed, box) ?? weights[at]),
  );
  if (custom.content) {
    const factors = present.map(blank);
    for (const [at, placed] of present.entries()) await custom.content.fill(placed, stack, { box, data: factors[at] });
    reweigh(block, factors);
  }
  return block;
}

/** Fills a block through the user's functions. `views` are those that meet it or its halo. */
export async function fuseWithCustom(
  custom: CustomFusion,
  views: readonly PlacedView[],
  stack: Stack,
  target: Patch,
): Promise<void> {
  const meeting = (box: Box): PlacedView[] => views.filter((placed) => intersectBoxes(placed.box, box));
  const fits = (part: Box): boolean => {
    const box = growBox(part, custom.halo);
    return product(box.size) * meeting(box).length <= custom.voxels;
  };
  for (const part of splitUntil(target.box, fits, Math.max(8, ...custom.halo))) {
    const box = growBox(part, custom.halo);
    const present = meeting(box);
    if (present.length === 0) {
      fillOverlap(part, 0, target);
      continue;
    }
    const block = await gatherBlock(custom, present, stack, box);
    const isFull = (values: ArrayLike<number>): boolean => values?.length === product(box.size);
    const isForEach = (lists: ArrayLike<number>[]): boolean =>
      Array.isArray(lists) && lists.length === present.length && lists.every(isFull);
    if (custom.weights) reweigh(block, await callCustom(custom.weights, block, isForEach, "an array for each view"));
    const fused = custom.fusion ? await callCustom(custom.fusion, block, isFull, "one array") : weightedMean(block);
    const inner = { box: part, data: new Float32Array(product(part.size)) };
    copyOverlap({ box, data: fused instanceof Float32Array ? fused : Float32Array.from(fused) }, inner);
    copyOverlap({ box: part, data: custom.sampler.toStored(inner.data) }, target);
  }
}
