import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../core/errors.js";
import { product } from "../core/geometry/affine.js";
import { parseOrientation } from "../core/geometry/orientation.js";
import type { Region, Volume, VolumeSource } from "../core/volume.js";
import { ARRAY_TYPES, bytesPerVoxel, type Voxels } from "../core/voxels.js";
import { damaged } from "./damage.js";
import { formatOf, IMAGE_EXTENSIONS, isRemote } from "./extensions.js";
import { isPattern, listPlanes } from "./formats/planes/list.js";
import { overrideGeometry } from "./placement.js";
import type { StoredVolume } from "./stored-volume.js";

const ZARR_MARKERS = ["zarr.json", ".zgroup", ".zarray", ".zattrs", "data.zarr"];
/** A volume up to this size is quick to read however it is stored. */
const SMALL_VOLUME_BYTES = 2 ** 28;
const LARGE_CHUNK_BYTES = 2 ** 26;

/** A volume, with what only conversion and `wf info` need to know about how it is stored. */
export type OpenedVolume = Volume & Pick<StoredVolume, "decodeUnit" | "emptyLevels" | "metadata">;

async function openStored({ path, orientation }: VolumeSource): Promise<StoredVolume> {
  const [, container, inner] = /^(.*?\.(?:h5|hdf5|ims|vdb)):?(\/.+)$/i.exec(path) ?? [];
  if (container && !isRemote(path) && statSync(container, { throwIfNoEntry: false })?.isFile()) {
    if (formatOf(container) === "vdb")
      return (await import("./formats/vdb/read.js")).openVdb(container, inner.slice(1));
    return (await import("./formats/hdf5/read.js")).openHdf5(container, inner);
  }
  const format = formatOf(path);
  const stats = isRemote(path) ? undefined : statSync(path, { throwIfNoEntry: false });
  const holdsZarr = stats?.isDirectory() && ZARR_MARKERS.some((name) => existsSync(join(path, name)));
  if (isRemote(path) && format && format !== "zarr") {
    throw new InputError(`${path}: only Zarr can be read from a server. Download the file first.`);
  }
  if (isRemote(path) || holdsZarr || (stats && format === "zarr")) {
    return (await import("./formats/zarr/read.js")).openZarr(path, orientation);
  }
  if (!stats && !isPattern(path)) throw new InputError(`${path}: there is no such file or folder.`);
  if (!stats || stats.isDirectory()) return (await import("./formats/planes/read.js")).openPlanes(listPlanes(path));
  switch (format) {
    case "tiff":
    case "png":
      return (await import("./formats/planes/read.js")).openPlanes([path]);
    case "nifti":
      return (await import("./formats/nifti/read.js")).openNifti(path);
    case "nrrd":
      return (await import("./formats/nrrd/read.js")).openNrrd(path);
    case "vdb":
      return (await import("./formats/vdb/read.js")).openVdb(path);
    case "imaris":
    case "hdf5":
      return (await import("./formats/hdf5/read.js")).openHdf5(path);
    default:
      throw new InputError(
        `${path}: this kind of file is not supported. Give a folder of TIFF or PNG planes, ` +
          `or one of: ${IMAGE_EXTENSIONS.join(" ")}`,
      );
  }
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

/** Whether a scan is worth converting first: it is large, and stored in whole planes or in very large chunks. */
export function isSlowByBlocks({ levels: [{ size, chunk }], dataType }: Volume): boolean {
  const inPlanes = size[2] > 1 && chunk[2] === 1 && chunk[0] >= size[0] && chunk[1] >= size[1];
  const bytes = bytesPerVoxel(dataType);
  return product(size) * bytes > SMALL_VOLUME_BYTES && (inPlanes || product(chunk) * bytes > LARGE_CHUNK_BYTES);
}
