// Writes the groups and attributes of an Imaris 5.5 file. Every attribute but one is text, numbers included.

import { channelColor } from "../../../core/colors.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { bytesOf } from "../../../core/samples.js";
import type { ImageSpec, Place } from "../../output/output.js";
import type { PieceTable } from "../../output/piece-table.js";
import { ORIENTATION_KEY, placementOf, toMicrometres } from "../../placement.js";
import type { Hdf5Builder } from "../hdf5/builder.js";
import type { Attributes } from "../hdf5/encode.js";
import type { Hdf5Layout } from "../hdf5/output.js";
import { displayRange, drawThumbnail, type Histogram, type Projection, type Range } from "./display.js";

const ROOT_ATTRIBUTES: Attributes = {
  ImarisDataSet: "ImarisDataSet",
  ImarisVersion: "5.5.0",
  DataSetDirectoryName: "DataSet",
  DataSetInfoDirectoryName: "DataSetInfo",
  ThumbnailDirectoryName: "Thumbnail",
  NumberOfDataSets: Uint32Array.of(1),
};
const COARSE_BINS = 256;
/** Imaris needs a time for each point. Ours are not known, so they are a second apart from this one. */
const FIRST_TIME_MS = Date.UTC(2000, 0, 1);

/** These contents were gathered while the voxels were written. */
export interface Contents {
  readonly chunks: PieceTable;
  readonly projections: readonly Projection[];
  histogram(place: Place): Histogram;
}

function numbered<Value>(
  prefix: string,
  count: number,
  valueAt: (index: number) => Value,
  from: number = 0,
): Record<string, Value> {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${from + index}`, valueAt(index)]));
}

function perAxis(prefix: string, valueOn: (axis: number) => string): Attributes {
  return Object.fromEntries([..."XYZ"].map((name, axis) => [prefix + name, valueOn(axis)]));
}

function timeOf(point: number): string {
  return new Date(FIRST_TIME_MS + 1000 * point).toISOString().slice(0, -1).replace("T", " ");
}

function decimals(values: readonly number[]): string {
  return values.map((value) => value.toFixed(3)).join(" ");
}

function writeStack(
  builder: Hdf5Builder,
  image: ImageSpec,
  layout: Hdf5Layout,
  contents: Contents,
  place: Place,
): number {
  const { size, chunk } = layout.levels[place.level];
  const shape = vec3((axis) => Math.ceil(size[axis] / chunk[axis]) * chunk[axis]).toReversed();
  const stacks = [contents.chunks.of(place)];
  const children: Record<string, number> = {
    Data: builder.chunkedDataset({
      ...layout,
      shape,
      chunkShape: chunk.toReversed(),
      dataType: image.dataType,
      stacks,
    }),
  };
  const attributes: Record<string, string> = {};
  const { range, counts } = contents.histogram(place);
  const merged = counts.length / COARSE_BINS;
  const coarse = Array.from({ length: COARSE_BINS }, (_, bin) =>
    counts.subarray(bin * merged, (bin + 1) * merged).reduce((a, b) => a + b),
  );
  for (const bins of merged > 1 ? [coarse, [...counts]] : [coarse]) {
    const suffix = bins === coarse ? "" : bins.length;
    children[`Histogram${suffix}`] = builder.smallDataset(
      "uint64",
      [bins.length],
      bytesOf(BigUint64Array.from(bins, BigInt)),
    );
    attributes[`HistogramMin${suffix}`] = decimals([range[0]]);
    attributes[`HistogramMax${suffix}`] = decimals([range[1]]);
  }
  return builder.group(children, { ...perAxis("ImageSize", (axis) => String(size[axis])), ...attributes });
}

function imageAttributes({ grid, stated, channels }: ImageSpec): Attributes {
  const { spacing, translation, orientation } = placementOf(grid);
  const face = (axis: number, voxels: number): string =>
    toMicrometres(translation[axis] + (voxels - 0.5) * spacing[axis]).toFixed(9);
  return {
    ...perAxis("", (axis) => String(grid.size[axis])),
    ...numbered("ExtMin", 3, (axis) => face(axis, 0)),
    ...numbered("ExtMax", 3, (axis) => face(axis, grid.size[axis])),
    ...perAxis("ResampleDimension", () => "true"),
    Unit: "um",
    Noc: String(channels.length),
    Name: "(name not specified)",
    Description: "(description not specified)",
    RecordingDate: timeOf(0),
    [ORIENTATION_KEY]: stated.orientation ? orientation : undefined,
  };
}

function writeInfo(builder: Hdf5Builder, image: ImageSpec, ranges: readonly Range[]): number {
  const { channels, timepoints } = image;
  const section = (attributes: Attributes): number => builder.group({}, attributes);
  const channelSection = (channel: number): number =>
    section({
      Name: channels[channel] ?? "(name not specified)",
      Description: "(description not specified)",
      ColorMode: "BaseColor",
      Color: decimals(channelColor(channel, channels.length).map((part) => part / 255)),
      ColorRange: decimals(ranges[channel]),
      ColorOpacity: decimals([1]),
      GammaCorrection: decimals([1]),
    });
  const points = String(timepoints);
  return builder.group({
    ...numbered("Channel ", channels.length, channelSection),
    Image: section(imageAttributes(image)),
    ImarisDataSet: section({ Creator: "spimflow", Version: "5.5", NumberOfImages: "1" }),
    Log: section({ Entries: "0" }),
    TimeInfo: section({
      DatasetTimePoints: points,
      FileTimePoints: points,
      ...numbered("TimePoint", timepoints, timeOf, 1),
    }),
  });
}

export function writeStructure(builder: Hdf5Builder, image: ImageSpec, layout: Hdf5Layout, contents: Contents): void {
  const groups = (prefix: string, count: number, childAt: (index: number) => number): number =>
    builder.group(numbered(prefix, count, childAt));
  const DataSet = groups("ResolutionLevel ", layout.levels.length, (level) =>
    groups("TimePoint ", image.timepoints, (time) =>
      groups("Channel ", image.channels.length, (channel) =>
        writeStack(builder, image, layout, contents, { level, time, channel }),
      ),
    ),
  );
  const ranges = image.channels.map((_, channel) => displayRange(contents.histogram({ level: 0, time: 0, channel })));
  const { spacing } = placementOf(image.grid);
  const extent: Vec3 = vec3((axis) => spacing[axis] * image.grid.size[axis]);
  const { width, height, pixels } = drawThumbnail(contents.projections, ranges, extent);
  const Thumbnail = builder.group({ Data: builder.smallDataset("uint8", [height, 4 * width], pixels) });
  builder.finish(
    builder.group({ DataSet, DataSetInfo: writeInfo(builder, image, ranges), Thumbnail }, ROOT_ATTRIBUTES),
  );
}
