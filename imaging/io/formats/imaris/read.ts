// Reads Imaris 5.5 files: HDF5 with a group for each level, time point and channel. It is built on our own HDF5 code,
// for the reasons that hdf5/read.ts gives.
import { InputError } from "../../../core/errors.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { parseOrientation } from "../../../core/geometry/orientation.js";
import { dataTypeFor } from "../../../core/samples.js";
import { defaultAxes, spatialPart } from "../../axes.js";
import { fillFromChunks } from "../../chunked-array.js";
import { checkDimensions } from "../../damage.js";
import type { Place } from "../../output/output.js";
import { keyOf } from "../../output/piece-table.js";
import {
  coarserGrid,
  guessFactors,
  millimetresPer,
  ORIENTATION_KEY,
  type Placement,
  placeAsStated,
} from "../../placement.js";
import type { StoredVolume } from "../../stored-volume.js";
import { Hdf5Dataset } from "../hdf5/dataset.js";
import type { Hdf5Files, Hdf5Object } from "../hdf5/object.js";

const AXES = defaultAxes(3);
const MAX_LEVELS = 64;
/** Each may hold an index and a linked file open. */
const MAX_OPEN_STACKS = 32;

/** A stack is one channel at one time and level. */
interface Stack {
  readonly data: Hdf5Dataset;
  /** The size is less than the array's shape, which is padded to whole chunks. */
  readonly size: Vec3;
}

function numbersIn(group: Hdf5Object | undefined, names: readonly string[]): Vec3 {
  return vec3((axis) => Number(group?.text(names[axis])?.replace(",", ".")));
}

/** Returns how many of a group's children are named `prefix 0`, `prefix 1` and so on. */
function countOf(group: Hdf5Object | undefined, prefix: string): number {
  return group?.childNames().filter((name) => new RegExp(`^${prefix} \\d+$`).test(name)).length ?? 0;
}

function openStack(root: Hdf5Object, { level, time, channel }: Place): Stack {
  const name = `DataSet/ResolutionLevel ${level}/TimePoint ${time}/Channel ${channel}`;
  const group = root.find(name);
  const object = group?.find("Data");
  if (!object) throw new InputError(`${root.file.path}: this is not a complete Imaris file: it has no ${name}/Data.`);
  const data = new Hdf5Dataset(object);
  const stated = numbersIn(group, ["ImageSizeX", "ImageSizeY", "ImageSizeZ"]);
  const whole =
    level === 0 && stated.some(Number.isNaN) ? numbersIn(root.find("DataSetInfo/Image"), [..."XYZ"]) : stated;
  const padded = spatialPart(data.shape, AXES);
  const size = vec3((axis) => whole[axis] || padded[axis]);
  if (data.shape.length !== 3 || size.some((side, axis) => side > padded[axis])) {
    throw new Error(`${name} claims ${size.join(" × ")} voxels, but holds ${data.shape.toReversed().join(" × ")}`);
  }
  checkDimensions(root.file.path, size, 1, 1);
  return { data, size };
}

/** The extents are the outer faces of the voxels, not their centres. */
function placementIn(image: Hdf5Object | undefined, size: Vec3, path: string): Partial<Placement> {
  const [low, high] = ["ExtMin", "ExtMax"].map((name) => numbersIn(image, [`${name}0`, `${name}1`, `${name}2`]));
  const unit = millimetresPer(image?.text("Unit") ?? "um") ?? Number.NaN;
  // A single plane may have no thickness; it then gets that of a cube.
  const step = (axis: number): number => (Math.abs(high[axis] - low[axis]) * unit) / size[axis];
  const spacing = vec3((axis) => step(axis) || (size[axis] === 1 ? step(0) : Number.NaN));
  const translation = vec3((axis) => Math.min(low[axis], high[axis]) * unit + spacing[axis] / 2);
  const letters = image?.text(ORIENTATION_KEY);
  return { spacing, translation, orientation: letters && parseOrientation(letters, path) };
}

export function openImaris(path: string, files: Hdf5Files): StoredVolume {
  const root = files.root(path);
  const levels = Math.min(MAX_LEVELS, Math.max(1, countOf(root.find("DataSet"), "ResolutionLevel")));
  const models = Array.from({ length: levels }, (_, level) => openStack(root, { level, time: 0, channel: 0 }));
  const timepoints = countOf(root.find("DataSet/ResolutionLevel 0"), "TimePoint");
  const channels = countOf(root.find("DataSet/ResolutionLevel 0/TimePoint 0"), "Channel");
  const [
    {
      size,
      data: { type },
    },
  ] = models;
  checkDimensions(path, size, channels, timepoints);
  const { grid, stated } = placeAsStated(size, placementIn(root.find("DataSetInfo/Image"), size, path));
  const nameOf = (channel: number): string | undefined =>
    root
      .find(`DataSetInfo/Channel ${channel}`)
      ?.text("Name")
      ?.replace(/^\(name not specified\)$/, "") || undefined;

  const stacks = new Map<string, Stack>();
  let reading = 0;
  const stackAt = (place: Place): Hdf5Dataset => {
    if (!stacks.has(keyOf(place)) && stacks.size >= MAX_OPEN_STACKS && reading === 0) {
      stacks.clear();
      files.close();
    }
    const stack = stacks.get(keyOf(place)) ?? openStack(files.root(path), place);
    if (stack.size.join() !== models[place.level].size.join() || stack.data.type.name !== type.name) {
      throw new InputError(
        `${path}: channel ${place.channel} at time ${place.time} differs from the first in size or type.`,
      );
    }
    stacks.set(keyOf(place), stack);
    return stack.data;
  };
  return {
    format: "Imaris",
    dataType: dataTypeFor(type),
    timepoints,
    channels: Array.from({ length: channels }, (_, channel) => nameOf(channel)),
    levels: models.map((model) => ({
      ...coarserGrid(grid, model.size, guessFactors(size, model.size)),
      chunk: spatialPart(model.data.chunkShape, AXES),
    })),
    stated,
    async fill(region, into) {
      const data = stackAt(region);
      reading++;
      const complete = await fillFromChunks(data, AXES, region, into).finally(() => reading--);
      if (complete || data.hasChunks()) return;
      throw new InputError(
        `${path}: level ${region.level} of channel ${region.channel} has no chunks at all. The program that wrote it did not finish.`,
      );
    },
    emptyLevels: async () => [...models.keys()].filter((level) => !stackAt({ level, time: 0, channel: 0 }).hasChunks()),
    close: async () => files.close(),
  };
}
