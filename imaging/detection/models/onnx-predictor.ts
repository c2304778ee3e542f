import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { Predictor } from "./classifier.js";
import { sigmoid } from "./network.js";
import type { OnnxPlan } from "./onnx-plan.js";
import { openOnnx } from "./onnx-session.js";

/** Lower probabilities are stored as 0, which spares the disk most of a brain. */
const NEGLIGIBLE = 1e-3;

/** Returns the part of each tile whose result is kept. */
export function tileCore({ tile, overlap }: OnnxPlan): Vec3 {
  return vec3((axis) => tile[axis] - 2 * overlap[axis]);
}

function mirrored(index: number, length: number): number {
  const phase = index % (2 * length);
  return phase < length ? phase : 2 * length - 1 - phase;
}

/** An image that is smaller than the tile is mirrored to fill it. What is not finite becomes 0. */
function cutTile({ box, data }: Patch, { start, size }: Box, imageSize: Vec3): Float32Array {
  const [xs, ys, zs] = size.map((length, axis) =>
    Int32Array.from({ length }, (_, at) => mirrored(start[axis] + at, imageSize[axis]) - box.start[axis]),
  );
  const values = new Float32Array(product(size));
  let at = 0;
  for (const z of zs) {
    for (const y of ys) {
      const row = box.size[0] * (y + box.size[1] * z);
      for (let x = 0; x < xs.length; x++) values[at++] = Number.isFinite(data[row + xs[x]]) ? data[row + xs[x]] : 0;
    }
  }
  return values;
}

/** Returns the intensities that become 0 and 1. */
function normalizingRange(
  values: Float32Array,
  normalize: Exclude<OnnxPlan["normalize"], "none">,
): readonly [number, number] {
  if (typeof normalize !== "string") return normalize;
  let [low, high, sum, squares] = [Infinity, -Infinity, 0, 0];
  for (let at = 0; at < values.length; at++) {
    low = Math.min(low, values[at]);
    high = Math.max(high, values[at]);
    sum += values[at];
  }
  if (normalize === "minmax") return [low, high];
  const mean = sum / values.length;
  for (let at = 0; at < values.length; at++) squares += (values[at] - mean) ** 2;
  return [mean, mean + Math.sqrt(squares / values.length)];
}

function normalized(values: Float32Array, { normalize }: OnnxPlan): Float32Array {
  if (normalize === "none") return values;
  const [low, high] = normalizingRange(values, normalize);
  for (let at = 0; at < values.length; at++) values[at] = (values[at] - low) / (high - low || 1);
  return values;
}

function probabilities(output: Float32Array, plan: OnnxPlan): Float32Array {
  const { channels, channelsLast, activation, outputChannel } = plan;
  const result = new Float32Array(product(plan.tile));
  const [perVoxel, perChannel] = channelsLast ? [channels, 1] : [1, result.length];
  for (let at = 0; at < result.length; at++) {
    const raw = output[at * perVoxel + outputChannel * perChannel];
    let value = activation === "sigmoid" ? sigmoid(raw) : raw;
    if (activation === "softmax") {
      let total = 0;
      for (let other = 0; other < channels; other++)
        total += Math.exp(output[at * perVoxel + other * perChannel] - raw);
      value = 1 / total;
    }
    result[at] = value >= NEGLIGIBLE ? value : 0;
  }
  return result;
}

/** Tiles are fixed to the image, not to the box that is asked for, so a voxel always comes from the same tile. */
export async function openOnnxPredictor(plan: OnnxPlan, size: Vec3): Promise<Predictor> {
  const session = await openOnnx(plan.path);
  const cores = new Tiling(size, tileCore(plan));
  // At the faces a tile moves inwards, so that the network meets them with its own padding.
  const tileAround = (core: number): Box => {
    const { start } = cores.box(core);
    const moved = (axis: number): number => Math.min(start[axis] - plan.overlap[axis], size[axis] - plan.tile[axis]);
    return { start: vec3((axis) => Math.max(0, moved(axis))), size: plan.tile };
  };
  return {
    inputFor(box: Box): Box {
      const needed = [...cores.overlapping(box)];
      const [{ start }, last] = [tileAround(needed[0]), tileAround(needed[needed.length - 1])];
      return { start, size: vec3((axis) => Math.min(size[axis], last.start[axis] + last.size[axis]) - start[axis]) };
    },
    async predict(input: Patch, box: Box, into: Patch): Promise<void> {
      for (const core of cores.overlapping(box)) {
        const tile = tileAround(core);
        const output = await session.run({ data: normalized(cutTile(input, tile, size), plan), dims: plan.dims });
        const kept = intersectBoxes(cores.box(core), box) as Box;
        const part: Patch = { box: kept, data: new Float32Array(product(kept.size)) };
        copyOverlap({ box: tile, data: probabilities(output.data, plan) }, part);
        copyOverlap(part, into);
      }
    },
    close: session.close,
  };
}
