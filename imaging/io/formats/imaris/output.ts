import { copyOverlap, type Patch } from "../../../core/copy-box.js";
import { InputError, warnOnStderr } from "../../../core/errors.js";
import { product, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { intersectBoxes, sameBox, wholeBox } from "../../../core/geometry/box.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { ARRAY_TYPES, bytesPerVoxel, type DataType, dataTypeOf } from "../../../core/voxels.js";
import { chooseCompression } from "../../compression.js";
import { createSharedFile, withAppender } from "../../output/appender.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions, Place } from "../../output/output.js";
import { keyOf, type PieceReceipt, PieceTable } from "../../output/piece-table.js";
import { Hdf5Builder, SUPERBLOCK_BYTES } from "../hdf5/builder.js";
import startChunkWriter, { chooseChunk, type Hdf5Layout } from "../hdf5/output.js";
import { blankProjection, type Histogram, type Projection, project, THUMBNAIL_SIDE } from "./display.js";
import { addHistograms, countValues, type DyadicHistogram, rebin } from "./histogram.js";
import { type Contents, writeStructure } from "./structure.js";

const COARSEST_BYTES = 2 ** 20;
/** One HDF5 object holds only so many attributes, and each time point takes one. */
const MAX_TIMEPOINTS = 65_000;

interface ImarisLayout extends Hdf5Layout {
  readonly thumbnailLevel: number;
}

interface ImarisReceipt extends PieceReceipt {
  readonly voxels: number;
  readonly histogram: DyadicHistogram | undefined;
  readonly projection: Projection | undefined;
}

/** Imaris's own rule: an axis is halved, rounding down, unless it is ten times shorter than the other two. */
export function imarisLevels(size: Vec3, dataType: DataType): { size: Vec3; factors: Vec3 }[] {
  const levels: { size: Vec3; factors: Vec3 }[] = [{ size, factors: [1, 1, 1] }];
  for (
    let [last] = levels;
    product(last.size) * bytesPerVoxel(dataType) > COARSEST_BYTES;
    last = levels[levels.length - 1]
  ) {
    const sides = last.size;
    const steps = vec3((axis) => (sides[axis] > 1 && 100 * sides[axis] ** 3 > product(sides) ? 2 : 1));
    levels.push({
      size: vec3((axis) => Math.floor(sides[axis] / steps[axis])),
      factors: vec3((axis) => last.factors[axis] * steps[axis]),
    });
  }
  return levels;
}

function finishHistogram(counted: DyadicHistogram | undefined, dataType: DataType): Histogram {
  const { min = 0, max = 0 } = counted ?? {};
  // The range is stored with three decimals, and the bins must be those of the stored range.
  const low = dataType === "float32" ? Math.floor(1000 * min) / 1000 : 0;
  const brightest = dataType === "float32" ? Math.ceil(1000 * max) / 1000 : Math.max(256, max);
  const high = dataType === "uint8" ? 255 : brightest > low ? brightest : low + Math.max(1, Math.abs(low));
  return { range: [low, high], counts: rebin(counted, dataType === "uint8" ? 256 : 1024, low, high) };
}

/** Sums up the threads' receipts. A finished stack keeps only its small histogram. */
class ReceiptCollector implements Contents {
  readonly chunks: PieceTable;
  readonly projections: Projection[];
  private readonly counting: Map<string, { voxels: number; histogram: DyadicHistogram | undefined }> = new Map();
  private readonly histograms: Map<string, Histogram> = new Map();

  constructor(
    private readonly image: ImageSpec,
    private readonly layout: ImarisLayout,
  ) {
    this.chunks = new PieceTable(layout.levels.map(({ size, chunk }) => new Tiling(size, chunk).count));
    this.projections = image.channels.map(() => blankProjection(wholeBox(layout.levels[layout.thumbnailLevel])));
  }

  add(receipt: ImarisReceipt): void {
    const { place, projection } = receipt;
    this.chunks.add(receipt);
    if (projection) project({ box: projection.box, data: projection.values }, this.projections[place.channel]);
    const before = this.counting.get(keyOf(place));
    const now = {
      voxels: (before?.voxels ?? 0) + receipt.voxels,
      histogram: addHistograms(before?.histogram, receipt.histogram),
    };
    this.counting.set(keyOf(place), now);
    if (now.voxels < product(this.layout.levels[place.level].size)) return;
    this.histograms.set(keyOf(place), finishHistogram(now.histogram, this.image.dataType));
    this.counting.delete(keyOf(place));
  }

  histogram(place: Place): Histogram {
    const histogram = this.histograms.get(keyOf(place));
    if (!histogram) throw new Error(`Level ${place.level} of channel ${place.channel} was not written in full.`);
    return histogram;
  }
}

function storedType(dataType: DataType): DataType {
  if (dataType.startsWith("uint")) return dataType;
  if (dataType === "int32" || dataType === "float64") {
    warnOnStderr(`Imaris has no ${dataType}, so the voxels are written as float32, with 7 digits.`);
  }
  return "float32";
}

export function createImarisOutput(
  path: string,
  source: ImageSpec,
  options: OutputOptions,
): Output<ImarisLayout, ImarisReceipt | undefined> {
  if (source.timepoints > MAX_TIMEPOINTS)
    throw new InputError(`An Imaris file may have ${MAX_TIMEPOINTS} time points at most.`);
  const image = { ...source, dataType: storedType(source.dataType) };
  const { dataType } = image;
  const compression = chooseCompression(path, options.compression, ["gzip", "lz4", "none"]);
  const unit = chooseChunk(options, dataType);
  const pyramid = imarisLevels(image.grid.size, dataType);
  const layout: ImarisLayout = {
    file: createSharedFile(path, SUPERBLOCK_BYTES),
    levels: pyramid.map(({ size }) => ({
      size,
      chunk: vec3((axis) => Math.min(unit[axis], 2 ** Math.ceil(Math.log2(size[axis])))),
    })),
    compression,
    // Shuffling needs Imaris 9.6, as LZ4 does; plain gzip opens in every version.
    shuffleWidth: compression.codec === "lz4" && dataType !== "float32" ? bytesPerVoxel(dataType) : 1,
    thumbnailLevel: Math.max(
      0,
      pyramid.findLastIndex(({ size }) => Math.max(size[0], size[1]) >= THUMBNAIL_SIDE),
    ),
  };
  const collector = new ReceiptCollector(image, layout);
  return {
    module: import.meta.url,
    layout,
    dataType,
    factors: pyramid.map(({ factors }) => factors),
    unit,
    bytesKeptPerUnit: PieceTable.BYTES_PER_PIECE,
    collect: (receipt) => receipt && collector.add(receipt),
    finish: () =>
      withAppender(layout.file, (appender) => writeStructure(new Hdf5Builder(appender), image, layout, collector)),
  };
}

/** Blocks come from a pyramid whose sizes round up, so they may have one plane more than Imaris's level. */
function trimmed(block: Patch, size: Vec3): Patch | undefined {
  const box = intersectBoxes(block.box, wholeBox({ size }));
  if (!box || sameBox(box, block.box)) return box && block;
  const part = { box, data: new ARRAY_TYPES[dataTypeOf(block.data)](product(box.size)) };
  copyOverlap(block, part);
  return part;
}

export default function start(layout: ImarisLayout): BlockWriter<ImarisReceipt | undefined> {
  const writer = startChunkWriter(layout);
  return {
    write(place, whole) {
      const block = trimmed(whole, layout.levels[place.level].size);
      if (!block) return undefined;
      const shown = place.time === 0 && place.level === layout.thumbnailLevel;
      const projection = shown ? project(block, blankProjection(block.box)) : undefined;
      return {
        ...writer.write(place, block),
        voxels: block.data.length,
        histogram: countValues(block.data),
        projection,
      };
    },
    close: writer.close,
  };
}
