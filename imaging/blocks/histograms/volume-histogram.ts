// The library's histogram of a stored image, with even bins as numpy.histogram has them. It counts the stored values
// exactly, and may need a first read for their range. The pipeline uses signal-histogram.ts instead.
import { InputError } from "../../core/errors.js";
import type { Box } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { type BlockPool, type Budget, withPool } from "../../core/pool/pool.js";
import type { Volume } from "../../core/volume.js";
import { bytesPerVoxel } from "../../core/voxels.js";
import { type BinnedCounts, binOf, evenEdges, MAX_BINS, type Range } from "../../numeric/bins.js";
import { otsuThresholds } from "../../numeric/otsu.js";
import { type BlockSource, blockSource, levelOfSize, readingBytes } from "../blocks.js";
import type { Measure, VolumeHistogramSetup } from "./volume-histogram-pass.js";

export interface HistogramOptions extends Budget {
  /** The default is one for each value of an 8-bit or 16-bit image, and otherwise 256. */
  readonly bins?: number;
  /** Values beyond it are not counted. The default is the range of the counted voxels. */
  readonly range?: Range;
  /** Only voxels where this is above 0 are counted. One of its levels has the size of the image's. */
  readonly mask?: Volume;
  readonly level?: number;
  readonly channel?: number;
}

type Selection = Omit<VolumeHistogramSetup, "measure">;

const DEFAULT_BINS = 256;

async function measureBlocks(
  setup: VolumeHistogramSetup,
  pool: BlockPool,
  add: (part: ArrayLike<number>) => void,
): Promise<void> {
  const { blocks, mask } = setup;
  const tiling = new Tiling(blocks.size, blocks.blockSize);
  await pool.run<VolumeHistogramSetup, Box, ArrayLike<number>>(
    {
      activity: "Measuring intensities",
      module: new URL("./volume-histogram-pass.js", import.meta.url),
      setup,
      count: tiling.count,
      task: (block) => tiling.box(block),
      bytesPerThread: readingBytes(blocks) + (mask ? readingBytes(mask) : 0) + 16 * MAX_BINS,
    },
    add,
  );
}

async function totalCounts(
  selection: Selection,
  measure: Measure,
  length: number,
  pool: BlockPool,
): Promise<Float64Array> {
  const totals = new Float64Array(length);
  await measureBlocks({ ...selection, measure }, pool, (part) => {
    for (let bin = 0; bin < length; bin++) totals[bin] += part[bin];
  });
  return totals;
}

/** Returns the lowest and highest finite value. As in numpy, it is 0 to 1 for none, and one wide for a single value. */
export async function valueRange(selection: Selection, pool: BlockPool): Promise<Range> {
  let range: Range = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  await measureBlocks({ ...selection, measure: { kind: "range" } }, pool, (part) => {
    range = [Math.min(range[0], part[0]), Math.max(range[1], part[1])];
  });
  return widened(range);
}

function widened([low, high]: Range): Range {
  if (low > high) return [0, 1];
  return low === high ? [low - 0.5, high + 0.5] : [low, high];
}

export function checkRange(range: Range): void {
  if (range.length === 2 && range.every(Number.isFinite) && range[0] < range[1]) return;
  throw new InputError(`A range is two numbers, the lower one first, not [${range.join(", ")}].`);
}

function maskFor(blocks: BlockSource, mask: Volume): BlockSource {
  const level = levelOfSize(mask, blocks.size);
  if (level !== undefined) return { ...blockSource(mask, level, 0), blockSize: blocks.blockSize };
  throw new InputError(
    `The mask ${mask.source.path} has ${mask.levels[0].size.join(" × ")} voxels, but the image has ` +
      `${blocks.size.join(" × ")}. Give a mask of the image's size.`,
  );
}

/** Counting each integer takes one read, whether or not the range is known. */
async function histogramOfIntegers(
  selection: Selection,
  options: HistogramOptions,
  pool: BlockPool,
): Promise<BinnedCounts> {
  const { dataType } = selection.blocks;
  const count = 2 ** (8 * bytesPerVoxel(dataType));
  const lowest = dataType.startsWith("int") ? -count / 2 : 0;
  const each = await totalCounts(selection, { kind: "integers", lowest, count }, count, pool);
  const [low, high] = [each.findIndex(Boolean), each.findLastIndex(Boolean)].map((at) => at + lowest);
  const found: Range = options.bins === undefined ? [low, high + 1] : widened([low, high]);
  const range = options.range ?? (low < lowest ? [0, 1] : found);
  const edges = evenEdges(range, options.bins ?? Math.min(MAX_BINS, Math.ceil(range[1] - range[0])));
  const counts: number[] = Array.from({ length: edges.length - 1 }, () => 0);
  for (const [at, voxels] of each.entries()) {
    const bin = binOf(edges, at + lowest);
    if (bin >= 0) counts[bin] += voxels;
  }
  return { edges: [...edges], counts };
}

/** Computes the histogram of one channel, block by block. Values that are not finite are left out. */
export async function histogram(volume: Volume, options: HistogramOptions = {}): Promise<BinnedCounts> {
  const { bins = DEFAULT_BINS, range, mask, level = 0, channel = 0 } = options;
  if (!Number.isInteger(bins) || bins < 1 || bins > MAX_BINS) {
    throw new InputError(`A histogram has from 1 to ${MAX_BINS} bins, not ${bins}.`);
  }
  if (range) checkRange(range);
  const blocks = blockSource(volume, level, channel);
  const selection: Selection = { blocks, mask: mask && maskFor(blocks, mask) };
  return withPool(options, async (pool) => {
    if (bytesPerVoxel(blocks.dataType) <= 2) return histogramOfIntegers(selection, options, pool);
    const edges = evenEdges(range ?? (await valueRange(selection, pool)), bins);
    return { edges: [...edges], counts: [...(await totalCounts(selection, { kind: "bins", edges }, bins, pool))] };
  });
}

const MAX_CLASSES = 32;

/**
 * Returns the histogram's lower end, the `classes` − 1 thresholds of Otsu's method, and its upper end.
 * A threshold is the centre of the last bin of the class below it. Without edges, bin N runs from N to N + 1.
 */
export function multiOtsu(binned: Pick<BinnedCounts, "counts"> & Partial<BinnedCounts>, classes: number = 2): number[] {
  const { counts, edges = evenEdges([0, counts.length], counts.length) } = binned;
  if (!Number.isInteger(classes) || classes < 2 || classes > MAX_CLASSES) {
    throw new InputError(`Otsu's method takes from 2 to ${MAX_CLASSES} classes, not ${classes}.`);
  }
  if (edges.length !== counts.length + 1) {
    throw new InputError(`${counts.length} counts need ${counts.length + 1} edges, not ${edges.length}.`);
  }
  const filled = [...counts.keys()].filter((bin) => counts[bin] > 0);
  if (filled.length < classes) {
    throw new InputError(`The histogram has ${filled.length} bin(s) with voxels, too few for ${classes} classes.`);
  }
  const values = filled.map((bin) => (edges[bin] + edges[bin + 1]) / 2);
  return [
    edges[0],
    ...otsuThresholds({ values, counts: filled.map((bin) => counts[bin]) }, classes),
    edges[counts.length],
  ];
}
