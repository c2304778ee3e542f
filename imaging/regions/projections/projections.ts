// Maximum intensity projections of slabs through a volume, streamed within a memory budget.
import { type BlockSource, blockSource, readingBytes } from "../../blocks/blocks.js";
import { checkRange, valueRange } from "../../blocks/histograms/volume-histogram.js";
import { channelNamed } from "../../core/channel-names.js";
import { type Color, parseColor } from "../../core/colors.js";
import { InputError } from "../../core/errors.js";
import { vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../../core/geometry/box.js";
import { micronSpacing } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { BlockPool, type Budget } from "../../core/pool/pool.js";
import type { Volume } from "../../core/volume.js";
import type { Range } from "../../numeric/bins.js";
import type { BlockMaxima, ProjectionSetup } from "./projection-pass.js";
import { type SlabLayout, type SlabPosition, type SlabView, slabView } from "./slabs.js";

export interface ProjectionOptions extends SlabLayout, Budget {
  readonly level?: number;
  /** Channels are given by name or index, in the order of `colors` and `ranges`. Default: all. */
  readonly channels?: readonly (string | number)[];
  /** Default: the file's own, and otherwise red, green, blue, cyan, magenta and yellow. */
  readonly colors?: readonly Color[];
  /** The values shown as black and as the full colour. Default: the file's own, and otherwise the channel's range. */
  readonly ranges?: readonly Range[];
}

/** One slab's maximum projection. The animal's right, or else its nose, is on the right. */
export interface SlabProjection extends SlabPosition {
  readonly width: number;
  readonly height: number;
  /** A pixel's width and height. */
  readonly pixelUm: readonly [number, number];
  /** Red, green and blue of each pixel, row by row from the top. */
  readonly rgb: Uint8ClampedArray;
}

interface Layer {
  readonly blocks: BlockSource;
  /** The light is red, green and blue from 0 to 255, dimmed by the colour's alpha. */
  readonly light: readonly number[];
  readonly range: Range;
}

const DEFAULT_COLORS: readonly string[] = ["red", "green", "blue", "cyan", "magenta", "yellow"];
/** This share of the budget goes to the slabs that are made from one read of their blocks. */
const PICTURE_SHARE = 0.25;

async function channelLayers(volume: Volume, options: ProjectionOptions, pool: BlockPool): Promise<Layer[]> {
  const { level = 0, channels = [...volume.channels.keys()], colors, ranges } = options;
  if (channels.length === 0 || [colors, ranges].some((list) => list && list.length !== channels.length)) {
    throw new InputError("Choose at least one channel, and give as many colours or ranges as channels.");
  }
  ranges?.forEach(checkRange);
  const layers: Layer[] = [];
  for (const [at, choice] of channels.entries()) {
    const channel = typeof choice === "number" ? choice : channelNamed(volume, choice);
    const stored = volume.display?.[channel];
    const light = parseColor(colors?.[at] ?? stored?.color ?? DEFAULT_COLORS[at % DEFAULT_COLORS.length]);
    const blocks = blockSource(volume, level, channel);
    layers.push({ blocks, light, range: ranges?.[at] ?? stored?.range ?? (await valueRange({ blocks }, pool)) });
  }
  return layers;
}

/** Makes the picture of each slab's maxima. Blocks between slabs are not read. */
async function projectSlabs(
  blocks: BlockSource,
  view: SlabView,
  bytesHeld: number,
  pool: BlockPool,
): Promise<Float32Array[]> {
  const { axes, reversed, slabs } = view;
  const [across, up, depth] = axes;
  const [width, height] = [blocks.size[across], blocks.size[up]];
  const spanning = (start: number, end: number): Box => ({
    start: vec3((axis) => (axis === depth ? start : 0)),
    size: vec3((axis) => (axis === depth ? end - start : blocks.size[axis])),
  });
  const tiling = new Tiling(blocks.size, blocks.blockSize);
  const all = spanning(slabs[0].start, slabs[slabs.length - 1].end);
  const needed = new Set(slabs.flatMap(({ start, end }) => [...tiling.overlapping(spanning(start, end))]));
  const boxes = [...needed].map((block) => intersectBoxes(tiling.box(block), all) as Box);
  const pictures = slabs.map(() => new Float32Array(width * height).fill(Number.NEGATIVE_INFINITY));
  await pool.run<ProjectionSetup, Box, BlockMaxima>(
    {
      activity: "Projecting slabs",
      module: new URL("./projection-pass.js", import.meta.url),
      setup: { blocks, axes, slabs },
      count: boxes.length,
      task: (index) => boxes[index],
      bytesPerThread: 2 * readingBytes(blocks),
      bytesHeld,
    },
    (results, index) => {
      const { start, size } = boxes[index];
      for (const [slab, maxima] of results) {
        for (let row = start[up], from = 0; row < start[up] + size[up]; row++) {
          const line = width * (reversed[1] ? height - 1 - row : row);
          for (let column = start[across]; column < start[across] + size[across]; column++, from++) {
            const pixel = line + (reversed[0] ? width - 1 - column : column);
            if (maxima[from] > pictures[slab][pixel]) pictures[slab][pixel] = maxima[from];
          }
        }
      }
    },
  );
  return pictures;
}

/** The channels' light adds up, as on a screen. */
function blend(layers: readonly Layer[], maxima: readonly Float32Array[]): Uint8ClampedArray {
  const rgb = new Uint8ClampedArray(3 * maxima[0].length);
  for (let at = 0; at < rgb.length; at++) {
    let sum = 0;
    for (let layer = 0; layer < layers.length; layer++) {
      const { light, range } = layers[layer];
      const share = (maxima[layer][Math.floor(at / 3)] - range[0]) / (range[1] - range[0]);
      sum += light[at % 3] * Math.max(0, Math.min(1, share));
    }
    rgb[at] = sum;
  }
  return rgb;
}

/** Maximum projections in colour of evenly spaced slabs, made a few at a time as they are asked for. */
export async function* slabProjections(
  volume: Volume,
  options: ProjectionOptions = {},
): AsyncGenerator<SlabProjection> {
  const pool = new BlockPool(options);
  try {
    const layers = await channelLayers(volume, options, pool);
    const grid = volume.levels[options.level ?? 0];
    const view = slabView(grid, options);
    const [width, height] = view.axes.map((axis) => grid.size[axis]);
    const [acrossUm, upUm] = view.axes.map((axis) => micronSpacing(grid)[axis]);
    const slabBytes = width * height * (4 * layers.length + 3);
    const atOnce = Math.max(1, Math.floor((PICTURE_SHARE * pool.memoryBytes) / slabBytes));
    for (let first = 0; first < view.slabs.length; first += atOnce) {
      const slabs = view.slabs.slice(first, first + atOnce);
      const byLayer: Float32Array[][] = [];
      for (const { blocks } of layers) {
        byLayer.push(await projectSlabs(blocks, { ...view, slabs }, slabs.length * slabBytes, pool));
      }
      for (const [at, slab] of slabs.entries()) {
        const maxima = byLayer.map((pictures) => pictures[at]);
        yield { ...slab, width, height, pixelUm: [acrossUm, upUm], rgb: blend(layers, maxima) };
      }
    }
  } finally {
    await pool.close();
  }
}
