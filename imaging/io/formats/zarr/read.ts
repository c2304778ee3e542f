// Reads OME-Zarr and bare Zarr arrays, in versions 2 and 3 of Zarr. zarrita parses the metadata and decodes unusual
// codecs. The common ones are our own, since zarrita decodes Blosc LZ4 at about 230 MB/s where we reach 1,500. Writing
// is our own too: zarrita writes no shards, gzip or zip, and its Blosc encoder ignores the shuffle.
import { InputError, warnOnStderr } from "../../../core/errors.js";
import { vec3 } from "../../../core/geometry/affine.js";
import { dataTypeFor, ReusableBuffer } from "../../../core/samples.js";
import type { Level } from "../../../core/volume.js";
import { ARRAY_TYPES } from "../../../core/voxels.js";
import { type AxisMap, mapAxes, spatialPart } from "../../axes.js";
import { fillFromChunks } from "../../chunked-array.js";
import { checkDimensions } from "../../damage.js";
import { overrideGeometry, toMicrometres } from "../../placement.js";
import type { StoredVolume } from "../../stored-volume.js";
import { openStore, readBytes, type Store } from "../../stores/store.js";
import { ZarrArray } from "./array.js";
import { axesOf, type Multiscale, placeLevels, statedOrientation } from "./multiscales.js";
import { Hierarchy, joinKeys, type ZarrNode } from "./node.js";
import { displayOf, type OmeroChannel } from "./omero.js";

const MAX_LEVELS = 64;

interface OmeAttributes {
  readonly version?: string;
  readonly multiscales?: readonly Multiscale[];
  readonly omero?: { readonly channels?: readonly OmeroChannel[] };
  readonly "bioformats2raw.layout"?: number;
}

function omeAttributesOf({ attributes }: ZarrNode): OmeAttributes {
  return attributes.ome ?? attributes;
}

/** Returns the root itself, or the one series that bioformats2raw has put below it. */
async function findImage(hierarchy: Hierarchy): Promise<ZarrNode> {
  const location = hierarchy.store.locate("");
  const root = (await hierarchy.open("")) ?? (await hierarchy.open("data.zarr"));
  if (!root) throw new InputError(`${location}: there is no Zarr image here: it has no zarr.json, .zattrs or .zarray.`);
  const ome = omeAttributesOf(root);
  if (root.array || ome.multiscales || !ome["bioformats2raw.layout"]) return root;
  if (await hierarchy.open(joinKeys(root.path, "1"))) {
    throw new InputError(
      `${location}: it holds several images. Name one, such as ${joinKeys(location, root.path, "0")}.`,
    );
  }
  return (await hierarchy.open(joinKeys(root.path, "0"))) ?? root;
}

/** A bare array counts as a pyramid of one level. */
function multiscaleOf(image: ZarrNode, location: string): Multiscale {
  if (image.array)
    return {
      datasets: [{ path: "" }],
      axes: image.array.facts.dimensionNames ?? (image.attributes._ARRAY_DIMENSIONS as string[] | undefined),
    };
  const multiscale = omeAttributesOf(image).multiscales?.[0];
  if (!multiscale?.datasets?.length) {
    throw new InputError(
      `${location}: this Zarr group is not an OME-Zarr image: its "multiscales" attribute is missing or empty. ` +
        "If it holds an image or an array, name that.",
    );
  }
  if (multiscale.datasets.length > MAX_LEVELS) throw new InputError(`${location}: it has over ${MAX_LEVELS} levels.`);
  return multiscale;
}

async function openLevels(hierarchy: Hierarchy, image: ZarrNode, { datasets }: Multiscale): Promise<ZarrArray[]> {
  const scratch = new ReusableBuffer();
  return Promise.all(
    datasets.map(async ({ path }, level) => {
      const node = await hierarchy.open(joinKeys(image.path, path.replace(/^\.?\/|\/$/g, "")));
      if (node?.array) return new ZarrArray(hierarchy.store, node.path, node.array, scratch);
      throw new InputError(`${hierarchy.store.locate(image.path)}: the array "${path}" of level ${level} is missing.`);
    }),
  );
}

function checkLevels(
  arrays: readonly ZarrArray[],
  axes: AxisMap,
  multiscale: Multiscale,
): { channels: number; timepoints: number } {
  const [{ shape }] = arrays;
  const [channels, timepoints] = [shape[axes.channel] ?? 1, shape[axes.time] ?? 1];
  for (const array of arrays) {
    mapAxes(axesOf(multiscale), array.shape.length, array.location);
    checkDimensions(array.location, spatialPart(array.shape, axes), channels, timepoints);
    if (
      array.shape.length !== shape.length ||
      [axes.channel, axes.time].some((axis) => array.shape[axis] !== shape[axis])
    ) {
      throw new InputError(`${array.location}: this level differs from level 0 in its channels or time points.`);
    }
  }
  return { channels, timepoints };
}

/**
 * Zarr lets a writer leave out blank chunks, so an incomplete copy would read as a blank image.
 * A level without chunks is refused if another has some; an image with none anywhere may be blank, and is warned of.
 */
async function reportIfEmpty(arrays: readonly ZarrArray[], level: number, location: string): Promise<void> {
  const found = await arrays[level].hasChunks();
  if (found) return;
  const stored = await Promise.all(arrays.map((array) => (array === arrays[level] ? false : array.hasChunks())));
  if (found === false && stored.includes(true)) {
    throw new InputError(
      `${location}: level ${level} has no chunks at all, although level ${stored.indexOf(true)} has. ` +
        "The copy is incomplete: copy it again, or use another level.",
    );
  }
  warnOnStderr(`${location}: no chunks of level ${level} were found, so it may read as blank.`);
}

/** Before OME-Zarr 0.4 had scales, bioformats2raw kept the voxel size only in OME-XML beside the series. */
async function withVoxelSizeFromXml(levels: readonly Level[], store: Store): Promise<readonly Level[] | undefined> {
  const bytes = (await readBytes(store, "OME/METADATA.ome.xml")) ?? (await readBytes(store, "METADATA.ome.xml"));
  if (!bytes) return undefined;
  const [{ omeSpacing }, { parseXml }] = await Promise.all([import("../tiff/ome.js"), import("../../xml.js")]);
  const path = store.locate("");
  const spacing = omeSpacing(parseXml(bytes.toString()), path);
  if (!spacing?.every((step) => step > 0)) return undefined;
  return overrideGeometry(levels, { path, voxelSize: vec3((axis) => toMicrometres(spacing[axis])) });
}

async function storeAt(path: string): Promise<Store> {
  const store = await openStore(path);
  if (!/\.(zip|ozx)(\?.*)?$/i.test(path)) return store;
  return (await import("../../stores/zip.js")).ZipStore.open(store);
}

export async function openZarr(path: string, givenOrientation?: string): Promise<StoredVolume> {
  const hierarchy = new Hierarchy(await storeAt(path));
  const location = hierarchy.store.locate("");
  const image = await findImage(hierarchy);
  const multiscale = multiscaleOf(image, location);
  const arrays = await openLevels(hierarchy, image, multiscale);
  const [{ shape, type }] = arrays;
  const axes = mapAxes(axesOf(multiscale), shape.length, arrays[0].location);
  const { channels, timepoints } = checkLevels(arrays, axes, multiscale);
  const orientation = givenOrientation ?? statedOrientation(image.attributes, location);
  const shapes = arrays.map((array) => array.shape);
  const { grids, statesVoxelSize } = placeLevels(multiscale, shapes, {
    axes,
    orientation: orientation ?? "RAS",
    location,
  });
  const levels = grids.map((grid, level) => ({ ...grid, chunk: spatialPart(arrays[level].chunkShape, axes) }));
  const rescaled =
    statesVoxelSize || image.path === "" ? undefined : await withVoxelSizeFromXml(levels, hierarchy.store);
  const ome = omeAttributesOf(image);
  const dataType = dataTypeFor(type);
  const reports: Promise<void>[] = [];
  return {
    format: image.array
      ? `Zarr ${image.array.document.zarr_format}`
      : `OME-Zarr ${multiscale.version ?? ome.version ?? ""}`.trim(),
    dataType,
    timepoints,
    channels: Array.from(
      { length: channels },
      (_, at) => String(ome.omero?.channels?.[at]?.label ?? "").trim() || undefined,
    ),
    display: Array.from({ length: channels }, (_, at) => displayOf(ome.omero?.channels?.[at], dataType)),
    levels: rescaled ?? levels,
    stated: { voxelSize: statesVoxelSize || Boolean(rescaled), orientation: Boolean(orientation) },
    async fill(region, into) {
      const array = arrays[region.level];
      // Some writers leave the means of an integer image as floats.
      const voxels =
        dataTypeFor(array.type) === dataType ? into : new ARRAY_TYPES[dataTypeFor(array.type)](into.length);
      const complete = await fillFromChunks(array, axes, region, voxels);
      if (voxels !== into) into.set(dataType.startsWith("float") ? voxels : voxels.map(Math.round));
      if (complete) return;
      reports[region.level] ??= reportIfEmpty(arrays, region.level, location);
      await reports[region.level];
    },
    async emptyLevels() {
      const stored = await Promise.all(arrays.map((array) => array.hasChunks()));
      return [...stored.keys()].filter((level) => stored[level] === false);
    },
    close: async () => undefined,
  };
}
