import { InputError } from "../../core/errors.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type OnnxSession, openOnnx, type Tensor } from "./onnx-session.js";

/** How a U-net is applied. Triples are voxels along x, y and z. */
export interface OnnxOptions {
  /** It applies to the axes that the model leaves open. Default: 96 × 96 × 96, or 320 × 320 for a 2D model. */
  readonly tile?: Vec3;
  /** What is thrown away on each side of a tile's result. Default: 16, or 32 in 2D; at most a quarter of the tile. */
  readonly overlap?: Vec3;
  /** `zscore` and `minmax` work tile by tile; a pair gives the intensities that become 0 and 1. Default: `none`. */
  readonly normalize?: "none" | "zscore" | "minmax" | readonly [low: number, high: number];
  /** Default: `none` for a model whose outputs stay within 0 to 1; else `sigmoid` for one channel, `softmax` for more. */
  readonly activation?: "none" | "sigmoid" | "softmax";
  /** The objects' channel in the output, from 0. Default: 0 of one, 1 of several. */
  readonly outputChannel?: number;
}

/** The options, settled for one model and one image. */
export interface OnnxPlan extends Required<OnnxOptions> {
  readonly path: string;
  /** The shape of the input tensor. */
  readonly dims: readonly number[];
  readonly channels: number;
  readonly channelsLast: boolean;
}

const DEFAULTS = { 2: { tile: 320, overlap: 32 }, 3: { tile: 96, overlap: 16 } };
/** A U-net halves its input several times, so a tile that is cut down to a small image stays a multiple of this. */
const TILE_STEP = 32;
const MOST_TILE_VOXELS = 2 ** 25;
const PROBE_INTENSITY = 10_000;
const ROUNDING = 1e-4;

function layOut(path: string, shape: OnnxSession["shape"]): { channelsLast: boolean; fixed: OnnxSession["shape"] } {
  const channelsLast = shape[1] !== 1 && shape.at(-1) === 1;
  const channels = (channelsLast ? 1 : shape[1]) ?? 1;
  if (![4, 5].includes(shape.length) || channels !== 1 || (shape[0] ?? 1) !== 1) {
    throw new InputError(
      `${path}: the model's input has the shape [${shape.map((length) => length ?? "any").join(", ")}]. It must take ` +
        "one image of one channel: [1, 1, z, y, x] or [1, 1, y, x], or either with the channel last.",
    );
  }
  return { channelsLast, fixed: (channelsLast ? shape.slice(1, -1) : shape.slice(2)).reverse() };
}

/** Counts the output's channels, and refuses an output that does not match the input. */
export function outputChannels(
  output: Tensor,
  { path, dims, channelsLast }: Pick<OnnxPlan, "path" | "dims" | "channelsLast">,
): number {
  const space = (all: readonly number[]): string =>
    String(all.length < dims.length ? all.slice(1) : channelsLast ? all.slice(1, -1) : all.slice(2));
  if (output.data instanceof Float32Array && space(output.dims) === space(dims)) {
    return output.data.length / dims.reduce((a, b) => a * b);
  }
  throw new InputError(
    `${path}: the model must give a float32 for each voxel and class. For an input of shape [${dims.join(", ")}] it ` +
      `gives a ${output.data.constructor.name} of shape [${output.dims.join(", ")}].`,
  );
}

/** The image is bright, dark and speckled at once, so log odds leave 0 to 1 on it, and probabilities never do. */
function probeImage(voxels: number): Float32Array {
  return new Float32Array(voxels).map((_, at) => {
    const ramp = (2 * at) / voxels - 1;
    return PROBE_INTENSITY * ramp ** 5 * (1 + Math.sin(at * at));
  });
}

async function planTiles(path: string, session: OnnxSession, size: Vec3, options: OnnxOptions): Promise<OnnxPlan> {
  const { channelsLast, fixed } = layOut(path, session.shape);
  const defaults = DEFAULTS[fixed.length as 2 | 3];
  const fitted = (axis: number): number => Math.min(defaults.tile, TILE_STEP * Math.ceil(size[axis] / TILE_STEP));
  const tile = vec3((axis) => (axis < fixed.length ? (fixed[axis] ?? options.tile?.[axis] ?? fitted(axis)) : 1));
  const overlap = vec3((axis) => {
    if (tile[axis] === 1 || tile[axis] >= size[axis]) return 0;
    return options.overlap?.[axis] ?? Math.min(defaults.overlap, Math.floor(tile[axis] / 4));
  });
  if (!tile.every((side) => Number.isInteger(side) && side > 0) || product(tile) > MOST_TILE_VOXELS) {
    throw new InputError(`${path}: a tile has from 1 to ${MOST_TILE_VOXELS} voxels, not ${tile.join(" × ")}.`);
  }
  if (!overlap.every((side, axis) => Number.isInteger(side) && side >= 0 && 2 * side < tile[axis])) {
    throw new InputError(
      `${path}: an overlap of ${overlap.join(" × ")} does not fit tiles of ${tile.join(" × ")}. ` +
        "It is taken off both sides, so keep it under half of the tile.",
    );
  }
  const { normalize = "none" } = options;
  if (typeof normalize !== "string" && !(normalize[0] < normalize[1])) {
    throw new InputError(`${path}: the range to normalize, ${normalize.join(" to ")}, must go from low to high.`);
  }
  const space = tile.slice(0, fixed.length).reverse();
  const layout = { path, dims: channelsLast ? [1, ...space, 1] : [1, 1, ...space], channelsLast };
  const output = await session.run({ data: probeImage(product(tile)), dims: layout.dims });
  const channels = outputChannels(output, layout);
  const areLogOdds = output.data.some((value) => value < -ROUNDING || value > 1 + ROUNDING);
  const { activation = areLogOdds ? (channels === 1 ? "sigmoid" : "softmax") : "none" } = options;
  const { outputChannel = Math.min(1, channels - 1) } = options;
  if (outputChannel >= channels) {
    throw new InputError(`${path}: there is no output channel ${outputChannel}. It has ${channels}, counted from 0.`);
  }
  if (activation === "softmax" && channels === 1) {
    throw new InputError(`${path}: the model has one output channel, so its activation is sigmoid or none.`);
  }
  return { ...layout, channels, tile, overlap, normalize, activation, outputChannel };
}

/** Runs the model once, so that what does not fit is refused before the image is read. */
export async function planOnnx(path: string, size: Vec3, options: OnnxOptions): Promise<OnnxPlan> {
  const session = await openOnnx(path);
  try {
    return await planTiles(path, session, size, options);
  } finally {
    await session.close();
  }
}
