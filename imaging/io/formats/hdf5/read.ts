// Reads HDF5 files, of which Imaris files are one kind. The reader and the writer are our own because h5wasm has no way
// to get a chunk's offset, which threads need to decode chunks side by side into their own buffers. It also wrote gzip
// at only 32 MB/s, and by default returns wrong data from a damaged chunk without an error.
import { InputError } from "../../../core/errors.js";
import { vec3 } from "../../../core/geometry/affine.js";
import { parseOrientation } from "../../../core/geometry/orientation.js";
import { dataTypeFor } from "../../../core/samples.js";
import { mapAxes, spatialPart } from "../../axes.js";
import { fillFromChunks } from "../../chunked-array.js";
import { checkDimensions } from "../../damage.js";
import { MICROMETRES_PER_MM, ORIENTATION_KEY, placeAsStated } from "../../placement.js";
import type { StoredVolume } from "../../stored-volume.js";
import { describeDataset, Hdf5Dataset } from "./dataset.js";
import { Hdf5Files, type Hdf5Object } from "./object.js";

/** Lengths are in z, y, x order. `element_size_um` is what Fiji and ilastik read and write. */
export const ATTRIBUTE = {
  spacing: "element_size_um",
  translation: "offset_um",
  channels: "channel_names",
  axes: "DIMENSION_LABELS",
} as const;
const MAX_SEARCHED = 2000;
const NAMED_DATASETS = 8;
const MAX_CLASSES = 4;

/** Returns the paths of the arrays of 2 to 5 dimensions, nearest to the root first. */
function findImages(root: Hdf5Object): string[] {
  const images: string[] = [];
  const seen = new Set<string>();
  const pending: [string, Hdf5Object | undefined][] = [["", root]];
  for (const [path, object] of pending) {
    if (!object || seen.has(object.file.path + object.address)) continue;
    seen.add(object.file.path + object.address);
    const rank = describeDataset(object)?.shape.length ?? 0;
    if (rank >= 2 && rank <= 5) images.push(path);
    const names = object.childNames().slice(0, Math.max(0, MAX_SEARCHED - pending.length));
    for (const name of names) pending.push([`${path}/${name}`, object.find(name)]);
  }
  return images;
}

function findDataset(root: Hdf5Object, inner: string): Hdf5Object {
  const { path } = root.file;
  const named = inner ? root.find(inner) : undefined;
  if (named && describeDataset(named)) return named;
  const images = findImages(root);
  if (!inner && images.length === 1) return root.find(images[0]) as Hdf5Object;
  if (images.length === 0) throw new InputError(`${path}: it holds no array of 2 to 5 dimensions.`);
  const listed = images.slice(0, NAMED_DATASETS).join(", ") + (images.length > NAMED_DATASETS ? " and more" : "");
  const fault = inner ? `it has no array ${inner}, but` : "it holds several arrays:";
  throw new InputError(`${path}: ${fault} ${listed}. Name one after the file, as in ${path}${images[0]}`);
}

/** The names come from HDF5's own labels, or from ilastik's. */
function axisNames(object: Hdf5Object): string[] {
  const labels = object.attribute(ATTRIBUTE.axes).map(String);
  return labels.length > 0
    ? labels
    : [...(object.text("axistags") ?? "").matchAll(/"key":\s*"(\w)"/g)].map(([, key]) => key);
}

function openDataset(object: Hdf5Object, files: Hdf5Files): StoredVolume {
  const { path } = object.file;
  const dataset = new Hdf5Dataset(object);
  const { shape } = dataset;
  const labelled = axisNames(object);
  // No image is only a few voxels wide, so these are the probabilities of ilastik or ecc, with their axis tags lost.
  const hasClassesLast = shape.length === 4 && shape[3] <= MAX_CLASSES && shape[3] < Math.min(shape[1], shape[2]);
  const names = labelled.length === 0 && hasClassesLast ? [..."zyxc"] : labelled;
  const axes = mapAxes(names.length > 0 ? names.map((name) => ({ name })) : undefined, shape.length, path);
  const [size, channels, timepoints] = [spatialPart(shape, axes), shape[axes.channel] ?? 1, shape[axes.time] ?? 1];
  checkDimensions(path, size, channels, timepoints);
  const [spacing, translation] = [ATTRIBUTE.spacing, ATTRIBUTE.translation].map((name) => {
    const values = object.attribute(name).reverse();
    return vec3((axis) => Number(values[axis] ?? values[0]) / MICROMETRES_PER_MM);
  });
  const letters = object.text(ORIENTATION_KEY);
  const { grid, stated } = placeAsStated(size, {
    spacing,
    translation,
    orientation: letters && parseOrientation(letters, path),
  });
  const channelNames = object.attribute(ATTRIBUTE.channels);
  return {
    format: "HDF5",
    dataType: dataTypeFor(dataset.type),
    timepoints,
    channels: Array.from({ length: channels }, (_, at) => String(channelNames[at] ?? "") || undefined),
    levels: [{ ...grid, chunk: spatialPart(dataset.chunkShape, axes) }],
    stated,
    async fill(region, into) {
      if ((await fillFromChunks(dataset, axes, region, into)) || dataset.hasChunks()) return;
      throw new InputError(`${path}: its array has no chunks at all. The program that wrote it did not finish.`);
    },
    emptyLevels: async () => (dataset.hasChunks() ? [] : [0]),
    close: async () => files.close(),
  };
}

/**
 * Opens an Imaris file, whatever its extension, or one array of a plain HDF5 file: that at `inner`, or the only one.
 */
export async function openHdf5(path: string, inner: string = ""): Promise<StoredVolume> {
  const files = new Hdf5Files();
  try {
    const root = files.root(path);
    if (!inner && (/\.ims$/i.test(path) || root.text("ImarisVersion"))) {
      return (await import("../imaris/read.js")).openImaris(path, files);
    }
    return openDataset(findDataset(root, inner), files);
  } catch (error) {
    files.close();
    throw error;
  }
}
