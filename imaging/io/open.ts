// Opens an image of any format as one lazy `Volume`. registry.ts picks the reader, and this file does what all formats
// share: it applies the voxel size and orientation that the user gave, checks each region, and words the errors.
import { statSync } from "node:fs";
import { InputError } from "../core/errors.js";
import { product } from "../core/geometry/affine.js";
import { parseOrientation } from "../core/geometry/orientation.js";
import type { Region, Volume, VolumeSource } from "../core/volume.js";
import { ARRAY_TYPES, bytesPerVoxel, type Voxels } from "../core/voxels.js";
import { damaged } from "./damage.js";
import { isPattern, isRemote } from "./paths.js";
import { overrideGeometry } from "./placement.js";
import {
  allEndings,
  FORMATS,
  type Format,
  formatNamed,
  formatOfFolder,
  IMAGE_ENDINGS,
  listNames,
  PLANES,
} from "./registry.js";
import type { StoredVolume } from "./stored-volume.js";

/** A volume up to this size is quick to read however it is stored. */
const SMALL_VOLUME_BYTES = 2 ** 28;
const LARGE_CHUNK_BYTES = 2 ** 26;

/** An opened volume also has what only conversion, stitching and `wf info` need to know about how it is stored. */
export type OpenedVolume = Volume & Pick<StoredVolume, "decodeUnit" | "emptyLevels" | "metadata" | "position">;

const ENDINGS_WITH_PARTS = FORMATS.filter(({ hasParts }) => hasParts).flatMap(allEndings);
/** This splits `scan.h5/group/array`, or `scan.h5:/group/array`, into the file and the part. */
const FILE_AND_PART = new RegExp(`^(.*?(?:${ENDINGS_WITH_PARTS.join("|").replaceAll(".", "\\.")})):?(/.+)$`, "i");

/** A server's folders cannot be looked into, so an address without a known ending is taken for the usual format. */
function formatAtAddress(address: string): Format {
  const format = formatNamed(address) ?? FORMATS.find(({ readsRemotely }) => readsRemotely);
  if (format?.readsRemotely) return format;
  throw new InputError(
    `${address}: only ${listNames("readsRemotely")} can be read from a server. Download the file first.`,
  );
}

function formatOnDisk(path: string): Format {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats && isPattern(path)) return PLANES;
  if (!stats) throw new InputError(`${path}: there is no such file or folder.`);
  const format = stats.isDirectory() ? formatOfFolder(path) : formatNamed(path);
  if (format) return format;
  throw new InputError(
    `${path}: this kind of file is not supported. Give a folder of TIFF or PNG planes, ` +
      `or one of: ${IMAGE_ENDINGS.join(" ")}`,
  );
}

async function openStored({ path, orientation }: VolumeSource): Promise<StoredVolume> {
  if (isRemote(path)) return formatAtAddress(path).open(path, { orientation });
  const [, file, part] = FILE_AND_PART.exec(path) ?? [];
  if (file && statSync(file, { throwIfNoEntry: false })?.isFile()) {
    return formatOnDisk(file).open(file, { part, orientation });
  }
  return formatOnDisk(path).open(path, { orientation });
}

function checkRegion(volume: Volume, { box, level, channel, time }: Required<Region>): void {
  const counts = { level: volume.levels.length, channel: volume.channels.length, "time point": volume.timepoints };
  for (const [at, [name, count]] of Object.entries(counts).entries()) {
    const index = [level, channel, time][at];
    if (Number.isInteger(index) && index >= 0 && index < count) continue;
    throw new InputError(`${volume.source.path}: there is no ${name} ${index}. It has ${count}, counted from 0.`);
  }
  const { size } = volume.levels[level];
  const inside = box.start.every(
    (start, axis) => start >= 0 && box.size[axis] >= 0 && start + box.size[axis] <= size[axis],
  );
  if (!inside || ![...box.start, ...box.size].every(Number.isInteger)) {
    throw new RangeError(
      `The box of [${box.size}] at [${box.start}] is not inside [${size}] of ${volume.source.path}.`,
    );
  }
}

/** Opens an image in any format without reading its voxels. Each format's code is loaded when first needed. */
export async function openVolume(given: VolumeSource): Promise<OpenedVolume> {
  const source = given.orientation ? { ...given, orientation: parseOrientation(given.orientation, given.path) } : given;
  if (source.voxelSize && !source.voxelSize.every((step) => step > 0 && Number.isFinite(step))) {
    throw new InputError(`${source.path}: a voxel size is three numbers above 0, not ${source.voxelSize.join(" ")}.`);
  }
  const { fill, ...stored } = await openStored(source).catch((error) => {
    throw damaged(source.path, error);
  });
  const volume: OpenedVolume = {
    ...stored,
    source,
    levels: overrideGeometry(stored.levels, source),
    stated: {
      voxelSize: stored.stated.voxelSize || Boolean(source.voxelSize),
      orientation: stored.stated.orientation || Boolean(source.orientation),
    },
    async read({ box, level = 0, channel = 0, time = 0 }: Region, into?: Voxels): Promise<Voxels> {
      const region = { box, level, channel, time };
      checkRegion(volume, region);
      const length = product(box.size);
      if (into && into.length !== length)
        throw new RangeError(`${into.length} voxels cannot hold a box of [${box.size}].`);
      const ArrayType = ARRAY_TYPES[stored.dataType];
      const voxels = into instanceof ArrayType ? into : new ArrayType(length);
      try {
        if (length > 0) await fill(region, voxels);
      } catch (error) {
        throw damaged(source.path, error);
      }
      if (into && into !== voxels) into.set(voxels);
      return into ?? voxels;
    },
  };
  return volume;
}

/** Opens an image for `work`, and closes it afterwards, also after a failure. */
export async function withVolume<Result>(
  source: VolumeSource,
  work: (volume: OpenedVolume) => Result | Promise<Result>,
): Promise<Result> {
  const volume = await openVolume(source);
  try {
    return await work(volume);
  } finally {
    await volume.close();
  }
}

/** Returns what an image's header says. The volume is closed already, so its voxels cannot be read. */
export function describeVolume(source: VolumeSource): Promise<OpenedVolume> {
  return withVolume(source, (volume) => volume);
}

/** Says whether a scan is worth converting first: it is large, and stored in whole planes or in very large chunks. */
export function isSlowByBlocks({ levels: [{ size, chunk }], dataType }: Volume): boolean {
  const inPlanes = size[2] > 1 && chunk[2] === 1 && chunk[0] >= size[0] && chunk[1] >= size[1];
  const bytes = bytesPerVoxel(dataType);
  return product(size) * bytes > SMALL_VOLUME_BYTES && (inPlanes || product(chunk) * bytes > LARGE_CHUNK_BYTES);
}
